"""The old place of `instance.fewest_defects`."""

from batchsolver.search.exact.many_kinds.instance import fewest_defects

__all__ = ["fewest_defects"]
