"""`python -m formulab check FILE`: print a certificate's claim, and whether its proof holds."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence

from formulab import capacity
from formulab.errors import FormulabError
from formulab.verification import explaining, read_certificate
from formulab.verification.checking.evidence import mistake
from formulab.verification.storing import work


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m formulab", description="Exact matrix formulas.")
    check = parser.add_subparsers(dest="command", required=True).add_parser(
        "check",
        help="check a saved certificate",
        description="Print a certificate's claim and check its proof. The exit status is 0 if the proof "
        "holds, 1 if it is not accepted, and 2 if the file cannot be read or asks for more work "
        "than the limits allow.",
    )
    check.add_argument("file", help="what Certificate.save wrote")
    check.add_argument("--explain", action="store_true", help="print the proof too, if it holds")
    check.add_argument("--entries", type=int, metavar="N", help="change this limit, as formulab.limits does")
    return parser


def _check(file: str, explain: bool) -> int:
    certificate = read_certificate(file)
    work.check_printing(certificate.claim)
    if not explain:  # The claim comes first, since checking may take a while.
        print(explaining.statement(certificate), flush=True)
    reason = mistake(certificate)
    if explain:
        print(explaining.statement(certificate) if reason else explaining.explain(certificate))
    print(f"NOT ACCEPTED: {reason}." if reason else "Proved: the certificate is valid.")
    return 1 if reason else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Not every terminal has ⁻¹.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with capacity.limits(entries=options.entries):
            return _check(options.file, options.explain)
    except (FormulabError, OSError) as error:
        message = "".join(x if x.isprintable() else repr(x)[1:-1] for x in str(error))
        print(f"cannot check {options.file}: {message}", file=sys.stderr)
        return 2
    except MemoryError:  # The default limits fit in 2 GB, but a machine may have less.
        print(f"cannot check {options.file}: out of memory; lower the limit with --entries", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
