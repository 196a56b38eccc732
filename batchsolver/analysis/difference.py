"""Former home of these names."""

from batchsolver.analysis.quality_cost import saving, ships_more
from batchsolver.model.tolerances import ROUNDING

__all__ = ["ROUNDING", "saving", "ships_more"]
