"""Puts the first page together, for the report, the mail and the Summary sheet."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Self

from batchsolver.analysis.result import Result
from batchsolver.analysis.study import Message
from batchsolver.report import formatting, wording
from batchsolver.report.findings import other_scenarios, without_plan
from batchsolver.report.first_page import money_and_units, verdict
from batchsolver.report.first_page.alerts import alerts
from batchsolver.report.first_page.caveats import Caveat, caveats
from batchsolver.report.first_page.changes import changes, heading
from batchsolver.report.first_page.decision import Decision
from batchsolver.report.first_page.verdict import KeyFigure
from batchsolver.report.table import Table

MAX_WARNINGS = 3  # on paper; all of them follow on the next page
LONGEST_WARNING = 300

# In CSS pixels, what A4 and Letter both leave within their margins, less a little to spare.
_WIDTH, _HEIGHT = 688, 925
_FONT_SIZES = (13.0, 12.5, 12.0, 11.5, 11.0, 10.5, 10.0, 9.5, 9.0, 8.5, 8.0)
# In ems, as report-first-page.css sets them, and measured on Arial's letters with some to spare.
_LETTER, _LINE, _ROW_PADDING, _FIXED = 0.48, 1.35, 0.55, 17.5
_FIRST_WIDE = "\u2e80"  # from here on, as in Chinese, a letter is as wide as two


@dataclass(frozen=True, kw_only=True)
class Summary:
    """All that the first page says about a solved workbook."""

    headline: str
    dateline: str
    alerts: list[str]  # to be read first
    key_figures: list[KeyFigure] = field(default_factory=list)
    verdict: list[str]  # paragraphs
    changes: Table | None = None
    tables: list[Table] = field(default_factory=list)  # of money and of units
    caveats: list[Caveat] = field(default_factory=list)
    warnings: list[Message]
    can_be_approved: bool = False

    @classmethod
    def of(cls, result: Result) -> Self:
        base, decision = result.scenarios[0], Decision.of(result)
        scenario, today = base.scenario, date.today()
        dateline = [f"{today.day} {today:%B %Y}", formatting.name(result.workbook or "", 80)]
        frame: dict[str, Any] = {
            "headline": heading(decision) if decision else wording.STATUSES[base.status],
            "alerts": [alert.text for alert in alerts(result, decision)],
            "dateline": " · ".join(filter(None, dateline)),
            "warnings": [message for message in result.messages if message.severity == "warning"],
        }
        if decision is None:
            plans = {"Today": base.current} if base.current else {}
            nearest = wording.nearest_plans(base).items()
            others = [
                pair for pair in nearest if pair[1].plan not in [o.plan for o in plans.values()]
            ]
            plans |= dict(others[:1])
        else:
            plans = {wording.sentence(decision.against): decision.before} if decision.before else {}
            plans["Today" if decision.keeps_today else "Plan"] = decision.chosen
        reason = [] if decision else [*without_plan(base), *other_scenarios(result)]
        if not plans or (decision and not decision.makes_defects):
            return cls(verdict=reason, **frame)
        tables = [
            money_and_units.money(scenario, plans),
            money_and_units.units(scenario, plans),
        ]
        if decision is None:
            return cls(verdict=reason, tables=tables, **frame)
        scenarios = [
            Caveat("Scenarios", text) for text in [" ".join(other_scenarios(result))] if text
        ]
        return cls(
            key_figures=list(verdict.key_figures(decision)),
            verdict=[" ".join(verdict.verdict(decision))],
            changes=changes(decision),
            tables=tables,
            caveats=[*caveats(decision), *scenarios],
            can_be_approved=True,
            **frame,
        )

    @property
    def cuts_warnings(self) -> bool:
        """Whether the printed page lacks the room for them in full."""
        too_long = any(len(str(warning)) > LONGEST_WARNING for warning in self.warnings)
        return too_long or len(self.warnings) > MAX_WARNINGS

    @property
    def font_size(self) -> float:
        """The largest at which it fits one sheet of paper. A page with no script cannot measure."""
        fitting = (size for size in _FONT_SIZES if size * self._height(_WIDTH / size) <= _HEIGHT)
        return next(fitting, _FONT_SIZES[-1])

    def _height(self, width: float) -> float:
        """In ems, for a page so many ems wide."""

        def block(text: str, share: float = 1.0, scale: float = 1.0) -> float:
            letters = len(text) + sum(letter >= _FIRST_WIDE for letter in text)
            return math.ceil(letters * _LETTER * scale / (share * width)) * _LINE * scale

        height = _FIXED + block(self.headline, scale=2) * 0.9
        height += sum(block(text, 0.95) + 1.6 for text in self.alerts)
        height += sum(block(text) + 0.5 for text in self.verdict)
        height += sum(block(caveat.text, 0.78) + 0.45 for caveat in self.caveats)
        warnings = [str(warning)[:LONGEST_WARNING] for warning in self.warnings[:MAX_WARNINGS]]
        height += sum(block(text, 0.78) + 0.45 for text in warnings) + _LINE * self.cuts_warnings
        if self.changes:
            for what, how, *_ in self.changes.rows:
                height += max(block(str(what), 0.26), block(str(how), 0.5)) + _ROW_PADDING
            height += block(self.changes.note, scale=0.85)
        tables = (
            (len(t.rows) + 1) * (_LINE + 0.3) + block(t.note, 0.55, 0.85) for t in self.tables
        )
        return height + max(tables, default=0)
