"""The plan `propagate`: changes travel up the formula as thin products."""
