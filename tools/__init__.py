"""Generators of the starter workbooks and of the manual's tables. They are not installed."""
