"""Exact matrix formulas over Q and finite fields: reduce them, verify them, keep them up to date."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from formulab.capacity import limits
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
from formulab.formulas import (
    Dim,
    Formula,
    block,
    diag,
    diagonal,
    dims,
    evaluate,
    eye,
    from_sympy,
    hadamard,
    kron,
    ones,
    scalar,
    symbol,
    vec,
    zeros,
)
from formulab.formulas.nodes import Views
from formulab.hints import no_name_in_package
from formulab.typeset import latex

if TYPE_CHECKING:
    from formulab import applications, engines
    from formulab.documents import check_document
    from formulab.dynamic import (
        InverseStructure,
        Maintained,
        Replay,
        check_structure,
        maintain,
        meter_structure,
        replay,
    )
    from formulab.files import read_matrix, read_mps, write_matrix
    from formulab.programs import LinearProgram
    from formulab.reductions import Reduction, reduce
    from formulab.simplification import simplify
    from formulab.text import parse
    from formulab.verification import Certificate, Verdict, read_certificate, verify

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
    "InverseStructure",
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
    "check_document",
    "check_structure",
    "diag",
    "diagonal",
    "dims",
    "engines",
    "evaluate",
    "eye",
    "from_sympy",
    "hadamard",
    "kron",
    "latex",
    "limits",
    "maintain",
    "meter_structure",
    "ones",
    "parse",
    "read_certificate",
    "read_matrix",
    "read_mps",
    "reduce",
    "replay",
    "scalar",
    "simplify",
    "symbol",
    "vec",
    "verify",
    "write_matrix",
    "zeros",
]

# `Formula.diff`, `grad` and `subs` call a higher layer, which is loaded on first use like those below.
Views.calculus = lambda: import_module("formulab.calculus")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Load the upper layers on first use, which keeps `import formulab` quick."""
        if name in ("applications", "engines"):
            return import_module(f"formulab.{name}")
        if name == "parse":
            return import_module("formulab.text").parse
        if name == "check_document":
            return import_module("formulab.documents").check_document
        packages = ("programs", "dynamic", "files", "verification", "reductions", "simplification")
        for package in packages if name in __all__ else ():
            if name in (module := import_module(f"formulab.{package}")).__all__:
                return globals().setdefault(name, getattr(module, name))
        raise no_name_in_package(name)

    def __dir__() -> list[str]:
        return __all__
