"""Explains an answer: what it is worth, why it is best, and how far the inputs may be wrong."""

from typing import TYPE_CHECKING

from batchsolver.analysis.insights.records import Insights
from batchsolver.search.settings import Settings

if TYPE_CHECKING:
    from batchsolver.analysis.result import ScenarioResult


def explain(solved: "ScenarioResult", settings: Settings) -> Insights:
    """Run the analyses. Together they get the time limit of one solver."""
    from batchsolver.analysis.insights.agenda import work_through

    return work_through(solved, settings)
