"""Looking for proofs. One that is found here counts only once it is checked."""
