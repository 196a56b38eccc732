"""The old name of `bounds.preprocess`."""

from batchsolver.search.exact.one_kind.bounds import preprocess as survey

__all__ = ["survey"]
