"""Verdicts on identities and reductions: a proof for every size, or a counterexample.

`identity.py` has `verify`. It turns its arguments into a claim (`claims.py`), runs the strategies of
`strategies.py` on it, and words what they find as a `Verdict`. The strategies draw on two packages.
`sampling` looks for points and `search` for proofs. Neither is trusted: `checker` replays every proof.
"""

from formulab.verification.certificate import Certificate, read_certificate
from formulab.verification.identity import verify
from formulab.verification.verdict import Verdict

__all__ = ["Certificate", "Verdict", "read_certificate", "verify"]
