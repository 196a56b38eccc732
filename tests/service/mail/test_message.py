import email
from dataclasses import replace
from email import policy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from batchsolver.service.mail.addresses import Audience
from batchsolver.service.mail.message import MAX_ATTACHED_BYTES, MailMessage, compose, enclose

MESSAGE = MailMessage(
    message_id="<1@plant.test>",
    made=86400,
    recipients=["a@plant.test", "b@plant.test"],
    subject="Prüfplan 检验",
    text="Prüfen\n.\n",
    html=f"<html><body class='x'><p>{'检验' * 900}</p></body></html>",
    attachments={"result.xlsx": bytes(range(256)), "report.html": "é\n".encode()},
    place="outbox/a&b",
)


def received(outgoing):
    return email.message_from_bytes(compose(outgoing, "solver@plant.test"), policy=policy.default)


def test_a_message_has_its_headers_both_bodies_and_its_files():
    message = received(MESSAGE)
    assert message["Message-ID"] == MESSAGE.message_id
    assert message["Date"].datetime.timestamp() == MESSAGE.made
    assert message["Subject"] == MESSAGE.subject
    assert message["To"] == "a@plant.test, b@plant.test"
    assert message["Auto-Submitted"] == "auto-generated"
    assert message.get_body(["plain"]).get_content().splitlines() == ["Prüfen", "."]
    assert message.get_body(["html"]).get_content().strip() == MESSAGE.html
    files = {f.get_filename(): f.get_payload(decode=True) for f in message.iter_attachments()}
    assert files == MESSAGE.attachments


def test_any_server_can_carry_it():
    raw = compose(MESSAGE, "solver@plant.test")
    assert raw.isascii()
    assert max(map(len, raw.split(b"\r\n"))) <= 998
    assert b"\n" not in raw.replace(b"\r\n", b"")


@pytest.mark.parametrize(
    ("megabytes", "attached"),
    [((5, 5), [True, True]), ((6, 5), [False, True]), ((11, 12), [False, False])],
)
def test_the_largest_files_give_way_until_the_rest_fit(tmp_path, megabytes, attached):
    paths = [tmp_path / "marked.xlsx", tmp_path / "report.html"]
    for path, size in zip(paths, megabytes, strict=True):
        path.write_bytes(bytes(size * MAX_ATTACHED_BYTES // 10))
    assert [content is not None for content in enclose(paths).values()] == attached


def test_a_message_names_the_files_that_it_lacks_and_their_place():
    outgoing = replace(MESSAGE, attachments={"marked.xlsx": None, "report.html": b"x"})
    raw = compose(outgoing, "solver@plant.test", ["report.html"])
    message = email.message_from_bytes(raw, policy=policy.default)
    assert not list(message.iter_attachments())
    assert message.get_body(["plain"]).get_content().splitlines()[0] == (
        "Too large to attach: marked.xlsx. Refused by the mail server: report.html. "
        "The files are in the outbox: outbox/a&b"
    )
    assert "outbox/a&amp;b</p><p>检" in message.get_body(["html"]).get_content()


HEADERS = received(MESSAGE).keys()
PIECES = [
    "\r\n",
    "\n",
    "\u2028",
    "\x85",
    "\0",
    "Bcc: x@other.test",
    "=?utf-8?q?=0D=0ABcc:_x?=",
    "检",
]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
def test_a_title_cannot_add_a_header(title):
    message = received(replace(MESSAGE, subject=f"Plan {title}", html="", attachments={}))
    assert message.keys() == HEADERS
    assert message["Subject"].isprintable()


@pytest.mark.parametrize(
    ("named", "address"),
    [
        ("ann@plant.test", "ann@plant.test"),
        (" Ann.O'Neil+qa@PLANT.test ", "Ann.O'Neil+qa@plant.test"),
        ("Ann Lee <ann@plant.test>", "ann@plant.test"),
        ("ann@prüfung.test", "ann@xn--prfung-4ya.test"),
        ("ann@other.test", None),
        ("ann@sub.plant.test", None),
        ("ann@myplant.test", None),
        ("ann@plant.test.other.test", None),
        ("ann@other.test@plant.test", None),
        ("ann%other.test@plant.test", None),
        ("ann@plant.test <ann@other.test>", None),
        ("x@other.test, ann@plant.test", None),
        ("ann@plant.test\r\nRCPT TO:x@other.test", None),
        ("ann", None),
    ],
)
def test_a_workbook_names_only_allowed_domains(named, address):
    audience = Audience([], ["plant.test", "xn--prfung-4ya.test"])
    assert audience.sort_out([named]) == (([address], []) if address else ([], [named]))


def test_nobody_is_mailed_twice_and_a_standing_recipient_is_always_allowed():
    audience = Audience(["boss@other.test"], ["plant.test"])
    named = ["BOSS@other.test", "ann@plant.test", "Ann@plant.test"]
    assert audience.sort_out(named) == (["boss@other.test", "ann@plant.test"], [])
