"""The real job on real workbooks, in this process."""

import hashlib
from dataclasses import make_dataclass

import pytest

from batchsolver import Result, pipeline
from batchsolver.service.workers import job
from batchsolver.service.workers.fingerprint import fingerprint
from tests.service.mail_server import TEAM
from tests.service.plant import DAY
from tests.service.workbooks import line_workbook, rewritten
from tools.starters import write_example

ANN = "ann@plant.test"


def texts(facts, severity):
    return [message["text"] for message in facts["messages"] if message["severity"] == severity]


def crash(*arguments, **options):
    raise ZeroDivisionError("a bug")


def test_a_solved_workbook_is_published_mailed_and_digested(plant, server):
    content = line_workbook(email_to=f"{ANN}; eve@other.test", current=0)
    plant.start(do=job.do).answer("team/Line 7.xlsx", content)
    [facts], [mail], [folder] = plant.facts(), server.received, plant.results()
    assert facts["input_sha256"] == hashlib.sha256(content).hexdigest()
    assert any("No mail goes to eve@other.test" in text for text in texts(facts, "warning"))
    assert mail.recipients == [TEAM, ANN]
    assert mail.message["Subject"].startswith("Line 7: ")
    for kind in ("plain", "html"):
        assert "Pack" in mail.message.get_body([kind]).get_content()
    attached = {
        f.get_filename(): f.get_payload(decode=True) for f in mail.message.iter_attachments()
    }
    assert attached == {n: (folder / n).read_bytes() for n in ("result.xlsx", "report.html")}
    assert "in the report)" in plant.index()
    # Of 14.5% defective units 90% are caught, and save 50 and the packing; each look costs 0.50.
    assert f"Saves about {0.145 * 0.9 * 51 - 0.5:.2f} per unit started" in plant.index()

    plant.answer("team/Line 7.xlsx", line_workbook(quality=1, defect_rate=0.001, current=0))
    plant.jump(DAY)
    assert "Base: stop inspecting at Pack" in server.received[-1].message.get_body().get_content()


def test_the_mail_body_is_one_that_mail_programs_can_show(plant, server):
    plant.start(do=job.do).answer("line.xlsx", line_workbook())
    plant.jump(DAY)
    assert len(server.received) == 2
    for mail in server.received:
        body = mail.message.get_body(["html"]).get_content()
        assert len(body.encode()) < 100_000
        assert not [bad for bad in ("<svg", "data:", ":flex", ":grid", "<script") if bad in body]


@pytest.mark.parametrize("defect_rate", [0.05, "many"], ids=["solved", "rejected"])
def test_only_a_change_of_the_study_is_mailed_again(plant, server, defect_rate):
    content = line_workbook(defect_rate=defect_rate)
    plant.start(do=job.do).answer("line.xlsx", content)
    plant.answer("line.xlsx", rewritten(content))
    assert (len(plant.results()), len(server.received)) == (2, 1)
    plant.answer("line.xlsx", line_workbook(defect_rate=defect_rate, quality=0.901))
    assert len(server.received) == 2


def test_a_rejection_goes_to_whom_the_workbook_names(plant, server):
    plant.start(do=job.do).answer("line.xlsx", line_workbook(defect_rate="many", email_to=ANN))
    [folder], [mail] = plant.results(), server.received
    names = {"line.xlsx", "marked.xlsx", "report.html", "result.json"}
    assert {path.name for path in folder.iterdir()} == names
    assert "marked.xlsx" in [file.get_filename() for file in mail.message.iter_attachments()]
    assert mail.recipients == [TEAM, ANN]
    assert "C2" in mail.message.get_body(["plain"]).get_content()
    assert "Stages!C2" in plant.index()


@pytest.mark.parametrize(("broken", "recipients"), [("read", [TEAM]), ("write", [TEAM, ANN])])
def test_a_failure_goes_to_the_workbooks_author_if_it_could_be_read(
    plant, server, monkeypatch, broken, recipients
):
    write_files = job.write_files
    if broken == "read":
        monkeypatch.setattr(pipeline, "read", crash)
        monkeypatch.setattr(job, "read", crash)
    else:
        monkeypatch.setattr(
            job, "write_files", lambda r, *a: (crash if r.study else write_files)(r, *a)
        )
    plant.start(do=job.do).answer("line.xlsx", line_workbook(email_to=ANN))
    [facts], [mail] = plant.facts(), server.received
    assert facts["status"] == "failed"
    assert "ZeroDivisionError" in texts(facts, "error")[0]
    assert mail.recipients == recipients


def test_a_broken_template_costs_nobody_an_answer(plant, caplog):
    plant.config.templates.mkdir()
    (plant.config.templates / "report.html").write_text("{{ no_such_name }}", encoding="utf-8")
    plant.start(do=job.do).answer("line.xlsx", line_workbook(email_to=ANN))
    [facts] = plant.facts()
    assert facts["status"] == "solved"
    assert "no_such_name" in caplog.text
    assert any("no mail was sent" in text for text in texts(facts, "note"))


def test_a_dearer_plan_is_never_called_a_saving(plant):
    content = line_workbook(quality=1, defect_rate=0.001, current=0, max_ppm=500)
    plant.start(do=job.do).answer("line.xlsx", content)
    [latest] = plant.context.jobs.latest_results()
    assert latest.saving.startswith(f"Costs about {0.5 - 0.001 * 0.9 * 51:.3f} per unit started")
    assert latest.saving.endswith("the quality limit")


def test_a_job_that_reaches_its_limit_delivers_its_plan_and_says_what_was_cut(plant, server):
    plant.configure(f"job_seconds = 0.2\n{server.table()}")
    endless = {"Solvers": "exact, ga, sa", "GA generations": 10**9, "Time limit": 10**6}
    plant.start(do=job.do).answer("line.xlsx", line_workbook(**endless))
    [facts], [folder], [mail] = plant.facts(), plant.results(), server.received
    assert (facts["status"], facts["scenarios"][0]["status"]) == ("solved", "optimal")
    report, body = (folder / "report.html").read_text("utf-8"), mail.message.get_body(["plain"])
    for text in (texts(facts, "warning")[0], report, " ".join(body.get_content().split())):
        assert "left out: the genetic algorithm; the simulated annealing." in text


def test_scenarios_that_the_limit_left_out_are_not_said_to_have_no_plan(plant):
    plant.configure("job_seconds = 1e-9")
    write_example(plant.inbox / "line.xlsx")
    plant.start(do=job.do).run_for(4)
    [facts], [folder] = plant.facts(), plant.results()
    assert [scenario["status"] for scenario in facts["scenarios"]] == ["optimal"] + ["unknown"] * 6
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "Not solved at all: scenarios" in report
    assert "no plan found" not in report.lower()


def test_a_fingerprint_outlasts_a_new_field_at_its_default(tmp_path):
    def of(record):
        return fingerprint(Result(status="solved", title="", study=record), tmp_path)

    old = make_dataclass("Study", ["title"])
    new = make_dataclass("Study", [("size", int, 0), ("title", str, "")])
    assert of(old("A")) == of(new(0, "A")) != of(new(5, "A"))
