"""The three searches. Each is `search(scenario, settings, budget) -> Run`."""
