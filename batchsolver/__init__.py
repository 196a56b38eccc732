"""Finds where to inspect on a production line.

The names exported here are the public interface. Every submodule is internal.
"""

from batchsolver.analysis.result import Result
from batchsolver.analysis.study import Message, Study
from batchsolver.model.evaluation import evaluate
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.plan import Outcome, Station
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.pipeline import solve
from batchsolver.search.settings import Settings
from batchsolver.version import __version__
from batchsolver.workbook.reader import WorkbookError, read

__all__ = [
    "Defect",
    "Economics",
    "Limits",
    "Line",
    "Message",
    "Method",
    "Outcome",
    "Result",
    "Scenario",
    "Settings",
    "Stage",
    "Station",
    "Study",
    "WorkbookError",
    "__version__",
    "evaluate",
    "read",
    "solve",
]
