"""Reads the Log as it was exported: its own headings, its passes and its false calls."""
