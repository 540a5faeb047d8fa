"""The search for proofs. A proof that is found here counts only once the checker has accepted it.

The checker imports nothing from this package, so no code in it is trusted for "proved". The reverse is
not true: the search calls the checker's `pivots`, `pencils`, `subspaces` and `laws`, among others. A fault
in those would mislead the search and the check alike.
"""
