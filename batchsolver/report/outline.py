"""What the report holds, in order. To add a section, write its function and list it here."""

from dataclasses import dataclass
from functools import cached_property

from batchsolver.analysis.result import Result
from batchsolver.report.blocks import Block, Section
from batchsolver.report.first_page import page
from batchsolver.report.sections import (
    comparison,
    defects,
    inputs,
    line,
    log,
    plan,
    reasons,
    risk,
    runs,
)
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.version import __version__

# Within one part of the page, and within one sheet, sections stand in this order.
_SECTIONS = (
    page.further_points,
    plan.control_plan,
    plan.best_plan,
    defects.where_caught,
    line.line_map,
    reasons.why_these_stations,
    reasons.what_limits_cost,
    risk.how_sure,
    log.what_the_log_shows,
    plan.samples,
    plan.testers,
    comparison.other_plans,
    risk.plans_beside,
    reasons.one_change_at_a_time,
    reasons.better_process,
    comparison.trade_offs,
    risk.takeovers,
    runs.scenarios,
    runs.searches,
    line.flow,
    inputs.as_understood,
)


@dataclass(frozen=True)
class Report:
    """All that is said about a result, worked out once for whichever medium asks."""

    result: Result

    @cached_property
    def solved(self) -> SolvedStudy | None:
        return SolvedStudy(self.result) if self.result.status == "solved" else None

    @cached_property
    def first_page(self) -> list[Block]:
        return page.first_page(self.solved) if self.solved else page.without_answer(self.result)

    @cached_property
    def sections(self) -> list[Section]:
        solved = self.solved
        return [s for build in _SECTIONS for s in build(solved) if s.blocks] if solved else []

    @property
    def provenance(self) -> dict[str, str]:
        """Return what it takes to get this result again."""
        facts = {"Version": f"batchsolver {__version__}"}
        if study := self.result.study:
            facts |= {"Seed": str(study.settings.seed), "Preset": study.settings.preset}
        if self.result.input_sha256:
            facts["SHA-256 of the workbook"] = self.result.input_sha256
        return facts
