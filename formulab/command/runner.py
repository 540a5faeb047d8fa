"""Run one command line, and end in an exit status whatever happens: never in a traceback."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from formulab import capacity
from formulab.command import formula_commands
from formulab.command.certificate_command import check_certificate
from formulab.command.document_command import check_document_file, is_document
from formulab.command.options import read_options
from formulab.command.terminal import ExitStatus
from formulab.documents.findings import internal_error, printable
from formulab.errors import FormulabError


def _run(options: argparse.Namespace) -> ExitStatus:
    if options.command != "check":
        return formula_commands.BY_NAME[options.command](options)
    check = check_document_file if is_document(options.file) else check_certificate
    with capacity.limits(entries=options.entries):
        return check(options.file, explain=options.explain, as_json=options.json)


def _complain(options: argparse.Namespace, message: str) -> None:
    if options.command == "check":
        complaint = printable(f"cannot check {options.file}: {message}")
    else:  # The error for a text has more lines, which mark the place.
        complaint = "\n".join(map(printable, f"cannot {options.command}: {message}".split("\n")))
    with suppress(OSError):
        print(complaint, file=sys.stderr)


def _discard_output() -> None:
    """Send what is still buffered nowhere. Python would otherwise report the closed pipe as it exits."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Not every terminal has ⁻¹.
        sys.stdout.reconfigure(errors="backslashreplace")
    options = read_options(sys.argv[1:] if arguments is None else arguments)
    try:
        status = _run(options)
        print(end="", flush=True)  # A closed pipe must show here, and not as Python exits.
        return status
    except BrokenPipeError:
        _discard_output()
        return ExitStatus.CLOSED_PIPE
    except KeyboardInterrupt:
        return ExitStatus.INTERRUPTED
    except (FormulabError, OSError, UnicodeError) as error:
        message = str(error)
    except MemoryError:  # The default limits fit in 2 GB, but a machine may have less.
        message = "out of memory"
        if options.command == "check":
            message += "; lower the limit with --entries"
    except Exception as error:  # Python's own status for this is 1, which would read as "not proved".
        message = internal_error(error)
    _complain(options, message)
    return ExitStatus.BAD_INPUT
