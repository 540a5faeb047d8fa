"""What must be trusted for "proved": the claim, and the checkers. Nothing here imports the search."""
