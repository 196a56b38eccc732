"""report.html: one file, with no script and nothing to fetch."""

from pathlib import Path
from typing import Any

from batchsolver.analysis.result import Result
from batchsolver.report import wording
from batchsolver.report.explanation import Explanation, provenance
from batchsolver.report.findings import findings, headline
from batchsolver.report.first_page import changes, summary
from batchsolver.report.sections import (
    catches,
    defect_matrix,
    flow,
    line_map,
    samples,
    scenarios,
    sensitivity,
    solvers,
)
from batchsolver.report.templating import environment

MAX_REASONS = 8  # rows of a table among the reasons, which should fill two pages
MAX_CURVES = 4
MAX_ROWS = 30  # of a table that is read through
MAX_LOOKUP_ROWS = 120  # of a table in which one row is looked up


def render_report(subject: Result | Explanation, templates: Path | None = None) -> str:
    """A template in the folder `templates` replaces the package's own of the same name."""
    context = opening(subject)
    if context["explanation"]:
        context |= _details(context["explanation"])
    return environment(templates).get_template("report.html").render(context)


def opening(subject: Result | Explanation) -> dict[str, Any]:
    """What the report and the mail both begin with."""
    explanation = Explanation(subject) if isinstance(subject, Result) else subject
    result, order = explanation.result, ("error", "warning", "note")
    is_solved = result.status == "solved"
    return {
        "result": result,
        "headline": headline(result),
        "findings": explanation.summary.verdict if is_solved else findings(result),
        "messages": {kind: [m for m in result.messages if m.severity == kind] for kind in order},
        "explanation": explanation if is_solved else None,
        "provenance": provenance(result),
    }


def _details(explanation: Explanation) -> dict[str, Any]:
    result, base, flows = explanation.result, explanation.base, explanation.flows
    insights, many = result.insights, len(result.scenarios) > MAX_ROWS
    picture = line_map.picture(base, flows) if flows else None
    stations = flow.stations(base.scenario.line, flows, wording.stations_today(base))
    is_listed = picture and picture.stops and len(stations.rows) <= changes.MAX_ROWS
    folded = len(flows) > MAX_LOOKUP_ROWS
    return {
        "most_warnings": summary.MAX_WARNINGS,
        "longest_warning": summary.LONGEST_WARNING,
        "most_reasons": MAX_REASONS,
        "most_curves": MAX_CURVES,
        "most_rows": MAX_ROWS,
        "most_lookup_rows": MAX_LOOKUP_ROWS,
        "status": wording.STATUSES[base.status],
        "catches": [one.without(*catches.CATCHES) for one in explanation.catches],
        "samples": samples.samples_table(explanation.samples),
        "matrices": defect_matrix.matrices(base, explanation.defects, rows=20, columns=10),
        "picture": picture,
        "stations": None if is_listed else stations,
        "margins": sensitivity.margins(base.scenario, base.best, insights)
        if base.best and insights
        else [],
        "scenarios": scenarios.side_by_side(result.scenarios),
        "scenarios_by_plan": scenarios.by_plan(result.scenarios) if many else None,
        "solvers": solvers.compared(result.scenarios),
        "convergence": solvers.convergence(base),
        "flow": flows and flow.stage_by_stage(base.scenario, flows, in_full=False, folded=folded),
    }
