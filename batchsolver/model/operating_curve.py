"""Former home of these names."""

from batchsolver.model.sampling import Lot, SampleFlow, trace_sample

__all__ = ["Lot", "SampleFlow", "trace_sample"]
