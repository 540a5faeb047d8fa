"""The contract and the meter, for a user to run on their own inverse structure."""
