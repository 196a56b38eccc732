"""From parsed rows to checked scenarios, with a message at each cell that is wrong or doubtful."""
