from dataclasses import replace

from batchsolver import Message, Result
from batchsolver.report.render.mail import render_mail
from batchsolver.report.table import Table
from tests.report.results import (
    Page,
    headline,
    oddly_named_result,
    on_page_one,
    paper_result,
    sentences,
    tiles,
)


def test_both_parts_carry_the_first_page():
    warning = Message("warning", "A yield?", "Stages", "C2")
    result = replace(paper_result(), messages=(warning,), workbook="line-4.xlsx")
    mail = render_mail(result)
    page = Page(mail.html)
    assert mail.subject == f"Line 4: {headline(result)}"
    tables = on_page_one(result, Table)
    cells = [str(cell) for table in tables for row in table.rows for cell in row if cell]
    amounts = [tile.text for tile in tiles(result).values()]
    parts = [*sentences(result), *cells, *amounts, "· line-4.xlsx", "Stages!C2", "A yield?"]
    for text in (page.text, mail.text):
        assert [part for part in [*parts, "Approved by"] if part not in text] == []
    assert "- Cost of quality: Today 54,300; Plan 39,200; Change −15,100\n" in mail.text
    assert not page.tags & {"svg", "img", "style", "script", "div"}


def test_names_stay_text_and_the_subject_stays_one_short_line():
    mail = render_mail(oddly_named_result())
    assert (
        mail.subject
        == "<script>=T Bcc: x: Stop inspecting before <b>x</b>, $a$, 检验 and at <r>&</r>"
    )
    assert not Page(mail.html).tags & {"script", "u"}
    assert "Stop inspecting before <b>x</b>, $a$, 检验 and at <r>&</r>" in Page(mail.html).text
    assert "Stop inspecting before <b>x</b>, $a$, 检验 and at <r>&</r>" in mail.text


def test_a_rejection_with_many_long_faults_is_not_clipped():
    faults = tuple(Message("error", "<" * 5000, "Stages", f"C{row}") for row in range(2, 1002))
    mail = render_mail(Result(status="rejected", title="\x00" + "t" * 5000, messages=faults))
    assert len(mail.subject) < 100
    assert mail.subject.isprintable()
    assert len(mail.html.encode()) < 100_000
    assert "Another 970 are in result.json" in mail.text


def test_a_rejection_names_its_marked_copy_and_what_that_lacks():
    lacks = Message("warning", "marked.xlsx lacks your macros.")
    rejected = Result(status="rejected", title="t", messages=(lacks, Message("error", "No.")))
    assert "marked.xlsx is" not in render_mail(rejected).text
    mail = render_mail(replace(rejected, marked_copy=b"PK"))
    for text in (mail.text, Page(mail.html).text):
        assert "marked.xlsx is a copy of your workbook" in text
        assert lacks.text in text


def test_warnings_that_page_one_has_no_room_for_follow_it():
    warnings = [Message("warning", f"Warning {n}.{' More.' * 60 * (n == 1)}") for n in range(5)]
    mail = render_mail(replace(paper_result(), messages=tuple(warnings)))
    assert all(warning.text in mail.text for warning in warnings)
    assert mail.text.count(warnings[0].text) == 1
