"""Formulas as graphs. Each *node* is one operation on its operands, and each *kind* of node is one class.

| File | Holds |
| --- | --- |
| `formula.py` | `Formula`, the class that users see, with its operators |
| `node.py` | `Node`, the base of the kinds, and the list of facts that each kind must state |
| `facts.py` | The small types in which those facts are stated |
| `leaves.py`, `linear.py`, `products.py`, `inverses.py`, `tensors.py` | The kinds |
| `graph.py` | The union of all kinds, and walks through a formula |

Code elsewhere asks a node for its facts. It tests a node's kind only to apply a law of that kind or to
print it, and must then treat any other kind as an unknown matrix, or refuse it.
"""

from formulab.formulas.nodes.facts import (
    Cost,
    Eliminations,
    Environment,
    Growth,
    Linearity,
    Products,
    SizeOf,
)
from formulab.formulas.nodes.formula import Formula, Operand, Shape, Views, as_formula, described
from formulab.formulas.nodes.graph import Kind, Operation, kind, symbols_of, walk
from formulab.formulas.nodes.inverses import Adjugate, Determinant, Inverse, PseudoInverse
from formulab.formulas.nodes.leaves import Constant, Identity, Ones, Promises, Symbol, Zero
from formulab.formulas.nodes.linear import Block, Diag, Difference, Scaled, Slice, Sum, Trace, Transpose
from formulab.formulas.nodes.node import KINDS, Node, node_kind, shown_as, with_operands
from formulab.formulas.nodes.products import Multiple, Power, Product
from formulab.formulas.nodes.tensors import Hadamard, Kronecker, Reshape

__all__ = [
    "KINDS",
    "Adjugate",
    "Block",
    "Constant",
    "Cost",
    "Determinant",
    "Diag",
    "Difference",
    "Eliminations",
    "Environment",
    "Formula",
    "Growth",
    "Hadamard",
    "Identity",
    "Inverse",
    "Kind",
    "Kronecker",
    "Linearity",
    "Multiple",
    "Node",
    "Ones",
    "Operand",
    "Operation",
    "Power",
    "Product",
    "Products",
    "Promises",
    "PseudoInverse",
    "Reshape",
    "Scaled",
    "Shape",
    "SizeOf",
    "Slice",
    "Sum",
    "Symbol",
    "Trace",
    "Transpose",
    "Views",
    "Zero",
    "as_formula",
    "described",
    "kind",
    "node_kind",
    "shown_as",
    "symbols_of",
    "walk",
    "with_operands",
]
