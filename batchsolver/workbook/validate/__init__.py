"""From the cells that were found to checked stages and scenarios."""
