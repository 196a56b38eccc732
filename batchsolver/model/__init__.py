"""The cost model: lines, plans and what a plan costs. It knows nothing of files."""
