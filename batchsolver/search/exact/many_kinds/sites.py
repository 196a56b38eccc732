"""The old name of `instance.ManyKindsInstance`."""

from batchsolver.search.exact.many_kinds.instance import ManyKindsInstance as Sites

__all__ = ["Sites"]
