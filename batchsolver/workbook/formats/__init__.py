"""Turns the bytes of a file into cells, with one reader for each file format."""
