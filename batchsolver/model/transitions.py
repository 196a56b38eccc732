"""Former home of these names."""

from batchsolver.model.options import transitions

__all__ = ["transitions"]
