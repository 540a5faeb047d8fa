"""The command line: its subcommands, their flags and their help."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence

from formulab import __version__
from formulab.verification.identity import BUDGET

_TEXT_COMMANDS = ("verify", "reduce", "simplify")
_FLAG = re.compile(r"-h?|--|--[a-z]{2}[a-z-]*(?:=.*)?", re.DOTALL)


def _add_text_arguments(command: argparse.ArgumentParser, what: str) -> None:
    command.add_argument(
        "text", metavar="TEXT", help=f"{what} in LaTeX, MATLAB or NumPy notation; - reads standard input"
    )
    command.add_argument(
        "--where",
        action="append",
        metavar="CLAUSES",
        help='shapes, properties, definitions and assumptions, such as "P symmetric; S := H P H^T + R"',
    )


def _add_field(command: argparse.ArgumentParser, default: str) -> None:
    command.add_argument("--field", help=f"Q, or the order of a finite field, such as 7 or 2^8 ({default})")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="formulab",
        description="Exact matrix formulas.",
        epilog="The exit status is 0 for proved, 1 for not proved, and 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"formulab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    verify = commands.add_parser("verify", help="prove or refute an equation, at every size")
    _add_text_arguments(verify, "an equation")
    _add_field(verify, "Q by default")
    verify.add_argument("--budget", type=int, default=BUDGET, metavar="STEPS", help="for each proof search")
    verify.add_argument("--seed", type=int, default=0, metavar="N", help="decides the random points")
    verify.add_argument("--explain", action="store_true", help="print the proof or the counterexample")
    verify.add_argument("--save", metavar="FILE", help="write the certificate, if there is a proof")

    reduce = commands.add_parser("reduce", help="build a block matrix whose inverse holds a formula")
    _add_text_arguments(reduce, "a formula")
    reduce.add_argument("--method", choices=("compact", "paper", "minimal"), default="compact")

    simplify = commands.add_parser("simplify", help="find a shorter formula that is proved equal")
    _add_text_arguments(simplify, "a formula")
    _add_field(simplify, "by default the result holds in every field")

    check = commands.add_parser(
        "check",
        help="check the equations of a document, or a saved certificate",
        description="Check the displayed equations of a LaTeX or Markdown document: the exit status is 1 for "
        "a slip, or for a commented equation that is not proved. Or print a certificate's claim and check "
        "its proof: the exit status is 0 if the proof holds, and 1 if it is not accepted. It is 2 if the "
        "file cannot be read or asks for more work than the limits allow.",
    )
    check.add_argument("file", help="a document, or what Certificate.save wrote")
    check.add_argument("--explain", action="store_true", help="print each proof too")
    check.add_argument("--entries", type=int, metavar="N", help="change this limit, as formulab.limits does")

    for command in (reduce, simplify):
        command.add_argument("--latex", action="store_true", help="print the result as LaTeX")
    for command in (verify, reduce, simplify, check):
        command.add_argument("--json", action="store_true", help="print JSON")
    return parser


def read_options(arguments: Sequence[str]) -> argparse.Namespace:
    """Return what a command line asks for, or exit with a message on its usage."""
    if arguments and arguments[0] in _TEXT_COMMANDS:
        # argparse takes a formula such as -A^T for a flag, unless it has a space. One in front does no harm.
        arguments = [f" {x}" if x.startswith("-") and not _FLAG.fullmatch(x) else x for x in arguments]
    return _parser().parse_args(arguments)
