"""Where things stand: the sheets, their tables and their parameters."""
