"""The what-if sheet: the model restated as live formulas, so that results follow what is typed."""

from batchsolver.report.what_if.writer import write_what_if

__all__ = ["write_what_if"]
