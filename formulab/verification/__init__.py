"""Verdicts on identities and reductions: a proof for every size, or a counterexample."""

from formulab.verification.certificate import Certificate, read_certificate
from formulab.verification.identity import verify
from formulab.verification.verdict import Verdict

__all__ = ["Certificate", "Verdict", "read_certificate", "verify"]
