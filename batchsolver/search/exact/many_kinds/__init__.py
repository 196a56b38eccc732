"""The exact search for listed defects: labelling, pruned by a Lagrangian bound.

docs/contributor/exact-search.md gives the outline. These modules share the following terms.

- A plan's *loss* is its cost less that of a perfect unit that is never inspected.
- `incumbent` is the loss of the best plan so far, plus rounding. Before there is a plan it is a
  loss that no plan within the limits exceeds. A bound need hold only for the plans within the
  limits that lose no more than this.
- A unit has some *copies* of each kind of defect, each of which is there with the *odds*
  d / (1 − d), independently of the others. No station raises the odds.
- The *hazard* of an event of chance p is h = −ln(1 − p), so independent hazards add up.
- *Work* is the cost of looks and rework. Work, fixed costs and penalties are never negative, but a
  scrap cost may be.
"""
