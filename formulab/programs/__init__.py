"""Linear programs as data, and what can be checked about them without a solver."""

from formulab.programs.linear_program import LinearProgram
from formulab.programs.result import Basis, Result

__all__ = ["Basis", "LinearProgram", "Result"]
