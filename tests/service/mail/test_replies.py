"""Refusals in the words of real servers, and what is done about each."""

from dataclasses import replace

import pytest

from batchsolver.service.mail.replies import SmtpRefusal, reply_to
from tests.service.mail.sending import RESULT, deliver, files
from tests.service.mail_server import TEAM

ANN = "ann@plant.test"
REASONS = {
    "no mailbox": [
        "RCPT 550 5.1.1 <sender@a.test>: Recipient address rejected: User unknown in relay table",
        "RCPT 550 5.1.10 RESOLVER.ADR.RecipientNotFound; Recipient not found",
        "RCPT 550 5.1.6 <a@a.test>: Recipient address rejected: User has moved",
        "RCPT 550 Unknown user",
        "RCPT 550 No Such User Here",
        "RCPT 550 <relay@a.test> mailbox does not exist",
        "RCPT 553 5.0.0 <a@a.test>... User unknown",
        "DATA 550 5.1.1 User unknown",
    ],
    "sender": [
        "RCPT 550 5.1.0 <s@a.test>: Sender address rejected: User unknown in local recipient table",
        "RCPT 553 5.7.1 <s@a.test>: Sender address rejected: not logged in",
        "RCPT 554 5.7.1 <unknown[10.0.0.1]>: Client host rejected: Access denied",
        "RCPT 554 5.7.1 <a@b.test>: Relay access denied",
        "RCPT 550 Verification failed for <s@a.test> Unknown user Sender verify failed",
        "RCPT 550 relay not permitted",
        "RCPT 550 5.7.54 SMTP; Unable to relay recipient in non-accepted domain",
        "MAIL 530 5.7.57 Client not authenticated to send mail",
        "DATA 554 5.2.252 SendAsDenied; a@a.test not allowed to send as s@a.test",
        "DATA 550 5.7.60 SMTP; Client does not have permissions to send as this sender",
    ],
    "mailbox full": [
        "RCPT 552 5.2.2 Mailbox full",
        "RCPT 452 4.2.2 The email account that you tried to reach is over quota",
        "DATA 552 Mailbox size limit exceeded",
    ],
    "rate limit": [
        "MAIL 421 4.4.2 Message submission rate for this client has exceeded the configured limit",
        "MAIL 450 4.7.1 Error: too much mail from 10.0.0.1",
        "RCPT 450 4.7.1 Error: too many recipients from 10.0.0.1",
        "DATA 432 4.3.2 STOREDRV.ClientSubmit; sender thread limit exceeded",
        "DATA 554 5.2.2 Submission quota exceeded",
    ],
    "content": [
        "MAIL 552 5.3.4 Message size exceeds fixed limit",
        "MAIL 552 Requested mail action aborted: exceeded storage allocation",
        "RCPT 550 5.2.3 RESOLVER.RST.RecipSizeLimit; message too large for this recipient",
        "DATA 550 5.7.1 message content rejected",
        "DATA 550 Administrative prohibition",
        "DATA 554 5.7.0 Reject, id=1 - BANNED: report.html; the sender was notified",
    ],
    "other": [
        "RCPT 550 Administrative prohibition",
        "RCPT 550 Unrouteable address",  # also what Exim says when DNS or a router is at fault
        "RCPT 550 Requested action not taken: mailbox unavailable",
        "RCPT 550 5.4.1 Recipient address rejected: Access denied",
        "RCPT 550 5.2.1 Mailbox disabled",
        "RCPT 550 5.1.2 Host unknown",
        "RCPT 550 5.1.1 Sender not found",
        "RCPT 550 5.1.17 Ambiguous",
        "RCPT 550 5.7.1 Unknown user agent",
        "RCPT 450 4.1.1 <a@a.test>: Recipient address rejected: User unknown",
        "RCPT 552 Too many recipients",
        "DATA 451 4.3.0 Virus scanner is away",
    ],
}


@pytest.mark.parametrize(
    ("reason", "line"), [(reason, line) for reason, lines in REASONS.items() for line in lines]
)
def test_only_a_mailbox_that_does_not_exist_gives_mail_up(reason, line):
    refusal = SmtpRefusal(*line.split(" ", 1))
    assert refusal.reason == reason
    assert reply_to(refusal).status == ("refused" if reason == "no mailbox" else "deferred")


@pytest.mark.parametrize(
    "barred", [["report.html"], ["result.xlsx"], ["result.xlsx", "report.html"]], ids=str
)
def test_only_what_a_gateway_bars_is_left_out(plant, server, barred):
    server.on_data = lambda message: "550 Barred" if {*files(message)} & {*barred} else None
    [replies] = deliver(plant.config.mail, [RESULT])
    [mail] = server.received
    assert replies[TEAM].status == "sent"
    assert files(mail.message) == [name for name in RESULT.attachments if name not in barred]
    note = f"Refused by the mail server: {', '.join(barred)}. The files are in the outbox: outbox/"
    assert note in mail.message.get_body().get_content()


def test_a_server_with_a_lower_size_limit_gets_the_files_that_fit(plant, serve_mail):
    server = serve_mail(data_size_limit=5000)
    plant.configure(server.table())
    deliver(plant.config.mail, [RESULT])
    assert [files(mail.message) for mail in server.received] == [["report.html"]]


@pytest.mark.parametrize(
    ("reply", "status"), [("550 5.1.1 User unknown", "refused"), ("552 5.2.2 Full", "deferred")]
)
def test_a_whole_message_refused_for_one_mailbox_still_reaches_the_others(
    plant, server, reply, status
):
    def as_exchange_does(message):
        offered, server.tries[:] = list(server.tries), []
        return reply if ANN in offered else None

    server.on_data = as_exchange_does
    [replies] = deliver(plant.config.mail, [replace(RESULT, recipients=[ANN, TEAM])])
    assert (replies[ANN].status, replies[TEAM].status) == (status, "sent")
    [mail] = server.received
    assert (mail.recipients, files(mail.message)) == ([TEAM], list(RESULT.attachments))
