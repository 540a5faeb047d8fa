"""Matrix formulas with symbolic dimensions, and their values."""

from formulab.formulas import numpy_functions, printing
from formulab.formulas.constructors import block, eye, ones, scalar, symbol, zeros
from formulab.formulas.dimensions import Dim, dims
from formulab.formulas.evaluation import evaluate
from formulab.formulas.nodes import Formula, Views, symbols_of
from formulab.formulas.sympy_bridge import from_sympy, to_sympy
from formulab.formulas.tensor_products import diag, diagonal, hadamard, kron, vec

Views.text = printing.text
Views.latex = printing.latex
Views.sympy = to_sympy
Views.numpy_function = numpy_functions.call
Views.symbols = symbols_of

__all__ = [
    "Dim",
    "Formula",
    "block",
    "diag",
    "diagonal",
    "dims",
    "evaluate",
    "eye",
    "from_sympy",
    "hadamard",
    "kron",
    "ones",
    "scalar",
    "symbol",
    "vec",
    "zeros",
]
