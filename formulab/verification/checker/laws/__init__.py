"""The laws from which a derivation starts. Each gives a formula that is zero, or rejects its arguments.

These are the axioms of "proved", so each says why it holds. `law.py` says how to add one. Each other file
has the laws of one subject, and is imported here so that its laws are in `LAWS`.
"""

from formulab.verification.checker.laws import blocks, definitions, determinants, diagonals, tensors
from formulab.verification.checker.laws.law import LAWS, Law, Premises

__all__ = ["LAWS", "Law", "Premises", "blocks", "definitions", "determinants", "diagonals", "tensors"]
