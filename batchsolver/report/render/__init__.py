"""One renderer for each medium. They know the blocks, and nothing of what a section says."""
