"""What typed text means: names, units and numbers."""
