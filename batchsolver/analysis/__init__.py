"""Solves the scenarios of a study, and explains the answer."""
