"""A job that costs nothing, and small zip files that tell it how to behave."""

import errno
import io
import json
import os
import time
import zipfile
from pathlib import Path

from batchsolver.model.plan import Station
from batchsolver.service import durable
from batchsolver.service.ledger.jobs import JobSummary
from batchsolver.service.ledger.spool import Draft
from batchsolver.service.workers.worker import TooSlowError

WORK = f"{__name__}:do"


def workbook(study="A", **orders):
    """The same arguments give the same bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo("orders"), json.dumps({"study": study, **orders}))
    return content.getvalue()


def do(task):
    job, files = task.job, task.files
    if job.verdict:
        orders = {"study": job.verdict.reason, "status": job.verdict.status}
    else:
        orders = _read(files.workbook(job.file_name))
    _misbehave(task, orders)
    status, study = orders.get("status", "solved"), orders["study"]
    facts = {"status": status, "study": study, "pid": os.getpid()}
    facts["threads"] = os.getenv("OPENBLAS_NUM_THREADS")
    durable.make_empty(files.result)
    (files.result / "result.json").write_text(json.dumps(facts), encoding="utf-8")
    (files.result / "report.html").write_text(f"<p>{study}</p>", encoding="utf-8")
    if status == "solved":
        (files.result / "result.xlsx").write_bytes(b"x" * orders.get("result_bytes", 10))
    named, html = orders.get("to", []), f"<html><body><p>{study}</p></body></html>"
    subject = f"{job.workbook}: {study}"
    Draft(subject=subject, text=study, html=html, named=named, fingerprint=study).save(files.draft)
    plans = {
        scenario: None if stages is None else tuple(map(_station, stages))
        for scenario, stages in orders.get("plans", {}).items()
    }
    return JobSummary(status=status, headline=study, saving=orders.get("saving"), plans=plans)


def _station(stage):
    return Station(**stage) if isinstance(stage, dict) else Station(stage=stage)


def _read(path):
    if not zipfile.is_zipfile(path):
        return {"study": "no workbook", "status": "rejected"}
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("orders"))


def _misbehave(task, orders):
    if orders.get("readable"):
        task.files.readable.touch()
    if orders.get("plainly_slow") and task.express:
        raise TooSlowError
    while "cores" in orders and task.cores() != orders["cores"]:
        time.sleep(0.02)
    if "tell" in orders:
        with Path(orders["tell"]).open("a", encoding="utf-8") as tries:
            tries.write(f"{os.getpid()}\n")
    hoard = b"x" * orders.get("megabytes", 0) * 2**20
    while hoard or ("wait_for" in orders and not Path(orders["wait_for"]).exists()):
        time.sleep(0.02)
    if orders.get("die"):
        os._exit(9)
    if orders.get("bug"):
        raise ZeroDivisionError("a bug")
    if "full_while" in orders and Path(orders["full_while"]).exists():
        try:
            raise OSError(errno.ENOSPC, "No space left on device")
        except OSError as error:
            raise RuntimeError("as a library wraps it") from error
