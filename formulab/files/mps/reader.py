"""`read_mps`: finding out whether a file is in free or in fixed format, and issuing its warnings."""

from __future__ import annotations

import warnings

from formulab.errors import ParseError, UsageError
from formulab.files import other_formats, places
from formulab.files.common import text
from formulab.files.mps.model import MpsModel
from formulab.files.mps.program import build_program
from formulab.files.mps.sections import SectionReader
from formulab.programs import LinearProgram

_GLPK_BANNER = "* Problem:"  # Each file that GLPK writes starts so.


def _read_in_first_fitting(file: text.DecodedText, formats: list[str], relax: bool) -> MpsModel:
    """Try some formats in turn. If none fits, raise the error of the one that got furthest."""
    errors = []
    for format in formats:
        try:
            return SectionReader(relax).read(file, is_fixed=format == "fixed")
        except ParseError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.line or 0)


def read_mps(
    source: places.Source, *, relax: bool = False, format: str | None = None, encoding: str | None = None
) -> LinearProgram:
    """Read a linear program in MPS format, with its decimals exact.

    Args:
        source: A path or an open file, text or binary. Gzip, bzip2 and xz are recognised by content.
        relax: Read an integer program as its linear relaxation. Otherwise it is an error.
        format: `"free"` or `"fixed"`. By default free format is tried first.
        encoding: The text encoding, if it is not Unicode and names go beyond ASCII.

    Raises:
        ParseError: If the file is malformed. The message gives the line.
    """
    if format not in (None, "free", "fixed"):
        raise UsageError(f'format must be "free" or "fixed", not {format!r}')
    contents = places.load(source)
    with other_formats.named_on_failure(contents, "read_mps"):
        file = text.decode(contents.data, encoding)
        model = _read_in_first_fitting(file, [format] if format else ["free", "fixed"], relax)
        program = build_program(model)
    if program.offset and file.content.startswith(_GLPK_BANNER):
        model.warn(
            "GLPK wrote this file, and adds the objective's right side, {}, as a constant; here it is "
            "subtracted, as in HiGHS and CPLEX. Negate the program's offset for GLPK's reading",
            str(-program.offset),
        )
    for message in model.warnings():
        warnings.warn(message, stacklevel=2)
    return program
