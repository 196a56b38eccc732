"""`outbox/index.html`: each workbook's latest result, and what is still on its way."""

from collections.abc import Collection
from dataclasses import dataclass

from batchsolver.service import naming, pages
from batchsolver.service.ledger.jobs import Job
from batchsolver.service.site import Site


@dataclass(frozen=True, kw_only=True)
class Entry:
    job: Job
    when: str
    report: str
    result_workbook: str | None
    folder: str
    note: str | None


def render_index(site: Site, in_inbox: Collection[str] | None, troubles: list[str]) -> str:
    """`in_inbox` is None while the inbox has not been seen."""
    coming = dict.fromkeys(job.workbook for job in site.jobs.unfinished())
    entries, zone = [], site.config.nightly.zone
    for job in site.jobs.latest_results():
        note = None
        if job.workbook in coming:
            note = "A newer answer is on its way."
        elif in_inbox is not None and job.workbook not in in_inbox:
            if not (site.config.outbox / job.folder).exists():
                continue  # pruned
            note = "No longer in the inbox."
        solved = job.status == "solved"
        entries.append(
            Entry(
                job=job,
                when=naming.moment(job.published or 0, zone),
                report=pages.link(job.folder),
                result_workbook=pages.link(job.folder, naming.RESULT_WORKBOOK) if solved else None,
                folder=pages.link(job.folder, ""),
                note=note,
            )
        )
    return pages.render(
        "index.html",
        site.config.templates,
        entries=entries,
        coming=list(coming),
        troubles=troubles,
        written=naming.moment(site.clock.wall(), zone),
    )
