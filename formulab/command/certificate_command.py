"""`formulab check proof.json`: print a certificate's claim, and whether its proof holds.

This lets someone check a proof that they were sent without writing any Python. The claim is printed from
the file itself, since a valid proof of another claim would show nothing.
"""

from __future__ import annotations

from formulab.command.terminal import ExitStatus, print_json
from formulab.verification import Certificate, explanations, read_certificate
from formulab.verification.certificate_files import work
from formulab.verification.checker.evidence import mistake


def check_certificate(file: str, *, explain: bool, as_json: bool) -> ExitStatus:
    """Print a file's claim and the verdict on it."""
    certificate = read_certificate(file)
    work.check_printing(certificate)
    is_valid = _report_as_json(file, certificate, explain) if as_json else _report(certificate, explain)
    return ExitStatus.SUCCESS if is_valid else ExitStatus.NOT_PROVED


def _report(certificate: Certificate, explain: bool) -> bool:
    if not explain:  # The claim comes first, since checking may take a while. An explanation includes it.
        print(explanations.statement(certificate), flush=True)
    reason = mistake(certificate)
    if reason is not None:
        if explain:
            print(explanations.statement(certificate))
        print(f"NOT ACCEPTED: {reason}.")
        return False
    if explain:
        print(explanations.explain(certificate))
    print("Proved: the certificate is valid.")
    return True


def _report_as_json(file: str, certificate: Certificate, explain: bool) -> bool:
    reason = mistake(certificate)
    record = {
        "file": file,
        "status": "proved" if reason is None else "not accepted",
        "claim": str(explanations.statement(certificate)),
        "reason": reason,
    }
    if explain and reason is None:
        record["explanation"] = str(explanations.explain(certificate))
    print_json(record)
    return reason is None
