"""The ledger: what was saved, solved, published and mailed, in one SQLite file."""
