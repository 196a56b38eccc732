"""The what-if sheet restates the model as live formulas, so that results follow what is typed.

`formulas` holds the model, and `layout` gives every figure a cell. `inputs` and `results` then
write what the engineer sees, and `working` writes the hidden sheets that lie between the two.
"""

from batchsolver.report.what_if.writer import write_what_if

__all__ = ["write_what_if"]
