"""Finds where things stand in a workbook: its sheets, their tables and their parameters."""
