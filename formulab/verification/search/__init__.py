"""Looking for proofs and counterexamples. A proof found here counts only once it is checked."""
