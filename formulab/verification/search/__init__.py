"""The search for proofs. A proof that is found here counts only once the checker has accepted it.

The checker imports nothing from this package, so no code in it is trusted for "proved". The reverse is
not true: the search calls the checker's `pivots`, `pencils`, `subspaces` and `laws`, among others. A fault
in those would mislead the search and the check alike.

Throughout, a `modulus` is the prime modulo which a proof computes, or 0 for Q. A *guess* is an equation that
seems to hold and has no proof yet. "The point" is one random point that meets the claim's assumptions, whose
values suggest the guesses. `prover.py` is the way in.
"""
