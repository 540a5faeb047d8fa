"""Looking for points: witnesses at which a claim says something, and counterexamples."""
