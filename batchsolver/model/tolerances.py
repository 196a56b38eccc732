"""How close two floats must be to count as equal, each with its reason.

Costs are compared as shares of the money that moves (`Breakdown.turnover`), because a cost near 0
may be the difference of large sums. From the finest to the coarsest, each tolerance on costs leaves
room for the rounding that the ones before it allow.
"""

# A heuristic has improved only if it gains this much, which is less than one look weighs in a tie.
IMPROVEMENT = 1e-14

# One label dominates another in spite of this much, as a share of the size of the cost's terms.
DOMINANCE = 3e-14

# A lower bound is lowered by this share of the size of its terms, so that it stays a bound.
LOWER_BOUND = 1e-13

# Plans whose costs are this close tie, and the one with fewer stations and looks wins.
TIE = 1e-12

# A smaller difference in cost is no saving, and no gap in a proof. It is ten ties wide, so that
# the winner of a tie never shows as dearer than the loser.
ROUNDING = 1e-11

# A plan refutes a proof only if it is cheaper by this much. The searches add in different orders.
REFUTATION = 1e-10

# An amount this far over its limit, as a share of it, still meets it. So a plan that is exactly on
# a limit meets it, and a station that is exactly at takt needs no further tester.
LIMIT_TOLERANCE = 1e-9

# The vectorised evaluator screens plans for `evaluate` with this margin, which is far above the
# rounding by which the two differ.
SCREENING = 1e-7
