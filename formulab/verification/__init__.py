"""Verdicts on identities and reductions: a proof for every size, or a counterexample."""

from formulab.verification.certificate import Certificate
from formulab.verification.identity import verify
from formulab.verification.verdict import Verdict

__all__ = ["Certificate", "Verdict", "verify"]
