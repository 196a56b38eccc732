"""The exact search for the paper's one kind of defect: dynamic programming over labels.

The state of a branch is its good and defective units (g, b), and every step is linear in it. "The
ratio" is always b/g. docs/contributor/exact-search.md gives the outline.
"""
