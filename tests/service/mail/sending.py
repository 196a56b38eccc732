"""Messages, and sending them without a queue."""

from contextlib import closing
from dataclasses import replace

from batchsolver.service.mail.client import Client
from batchsolver.service.mail.credentials import Credentials
from batchsolver.service.mail.message import MailMessage
from tests.service.mail_server import TEAM

MESSAGE = MailMessage(
    message_id="<1@plant.test>", made=0, recipients=[TEAM], subject="S", text="T", html="<p>T</p>"
)
RESULT = replace(
    MESSAGE, attachments={"result.xlsx": bytes(6000), "report.html": b"<p>"}, place="outbox/line"
)


def deliver(mail, messages):
    """Return for each message the replies by recipient."""
    with closing(Client(mail, Credentials(mail))) as client:
        return [
            {a: r for part in client.send(message, message.recipients) for a, r in part.items()}
            for message in messages
        ]


def enqueue(plant, number, message=MESSAGE):
    """Gives the subjects, in order."""
    subjects = [f"Result {n}" for n in range(number)]
    for n, subject in enumerate(subjects):
        plant.context.mail.add(replace(message, message_id=f"<{n}@plant.test>", subject=subject))
    return subjects


def files(message):
    return [file.get_filename() for file in message.iter_attachments()]
