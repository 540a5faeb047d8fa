"""Exact matrix formulas over Q and finite fields: reduce them, verify them, keep them up to date."""

from formulab import applications, engines
from formulab.capacity import limits
from formulab.dynamic import Maintained, Replay, maintain, replay
from formulab.errors import (
    FieldError,
    FormulabError,
    LimitError,
    NotExecutableError,
    ParseError,
    ScheduleError,
    ShapeError,
    UsageError,
)
from formulab.fields import GF, QQ, Field, Matrix, Meter
from formulab.files import read_matrix, read_mps, write_matrix
from formulab.formulas import Dim, Formula, block, dims, evaluate, eye, from_sympy, symbol, zeros
from formulab.programs import LinearProgram
from formulab.typeset import latex
from formulab.verification import Certificate, Reduction, Verdict, reduce, verify

__version__ = "0.1.0"

__all__ = [
    "GF",
    "QQ",
    "Certificate",
    "Dim",
    "Field",
    "FieldError",
    "Formula",
    "FormulabError",
    "LimitError",
    "LinearProgram",
    "Maintained",
    "Matrix",
    "Meter",
    "NotExecutableError",
    "ParseError",
    "Reduction",
    "Replay",
    "ScheduleError",
    "ShapeError",
    "UsageError",
    "Verdict",
    "applications",
    "block",
    "dims",
    "engines",
    "evaluate",
    "eye",
    "from_sympy",
    "latex",
    "limits",
    "maintain",
    "read_matrix",
    "read_mps",
    "reduce",
    "replay",
    "symbol",
    "verify",
    "write_matrix",
    "zeros",
]
