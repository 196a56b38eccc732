"""`mail-test`: one mail by the same way as every other, but not through the queue."""

from batchsolver.service.config import Mail
from batchsolver.service.mail.letter import Letter, new_message_id
from batchsolver.service.mail.smtp import Reply, Session

_TEXT = "batchsolver can send mail to this address. Its results will come the same way."


def send_trial(mail: Mail, recipients: list[str], now: float) -> dict[str, Reply]:
    letter = Letter(
        message_id=new_message_id(mail.sender_domain),
        made=now,
        recipients=recipients,
        subject="batchsolver: mail test",
        text=_TEXT,
        html=f"<p>{_TEXT}</p>",
    )
    with Session(mail) as session:
        return session.send(letter, recipients)
