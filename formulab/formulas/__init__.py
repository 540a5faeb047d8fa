"""Matrix formulas with symbolic dimensions, and their values.

| Job | Files |
| --- | --- |
| The graph of a formula | `nodes/` |
| Build formulas | `constructors.py`, `tensor_products.py`, `block_sizes.py`, `slicing.py` |
| Dimensions, and the numbers that they stand for | `dimensions.py`, `sizes.py` |
| Evaluate | `evaluation.py`, `binding.py`, `ordering.py`, `work.py`, `implicit/`, `value_cache.py` |
| Inspect and rewrite | `analysis.py`, `size_counter.py`, `desugar.py`, `block_arithmetic.py` |
| Print | `printing/`, `abbreviations.py` |
| SymPy and NumPy | `sympy_bridge/`, `origins.py`, `numpy_functions.py` |
"""

from formulab.formulas import numpy_functions, printing
from formulab.formulas.constructors import block, eye, ones, scalar, symbol, zeros
from formulab.formulas.dimensions import Dim, dims
from formulab.formulas.evaluation import evaluate
from formulab.formulas.nodes import Formula, Views, symbols_of
from formulab.formulas.sympy_bridge import from_sympy, to_sympy
from formulab.formulas.tensor_products import diag, diagonal, hadamard, kron, vec

# `Formula` calls these but cannot import them, since they import it.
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
