"""The old place of `steps.ratio_of`."""

from batchsolver.search.exact.one_kind.steps import ratio_of

__all__ = ["ratio_of"]
