"""Implicit matrices: how `evaluate` works with a Kronecker product without forming it.

For n×n factors, A ⊗ B has n⁴ entries, but multiplying a vector by it, or solving with it, takes only n³
steps. So the value of such a node is a `LinearMap`, which holds the factors. Sums, products and block
matrices of maps are maps again. A map is *formed*, which means that its entries are written out, only when
it is the answer or when an operation has no other way, as for the inverse of a sum.

Each node is still evaluated in its turn, and an inverse at once, so a formula fails exactly where it would
with every matrix formed.

| File | Holds |
| --- | --- |
| `maps.py` | `LinearMap`, and the maps for stored matrices, sums, products and block matrices |
| `kronecker.py` | The map for a Kronecker product, with the laws that work factor by factor |
| `operations.py` | What each kind of node does when an operand is a map |
| `forecast.py` | Which nodes will stay maps, for those who plan ahead |
"""

from formulab.formulas.implicit.forecast import never_formed
from formulab.formulas.implicit.maps import LinearMap
from formulab.formulas.implicit.operations import any_map, evaluated, formed, solved

__all__ = ["LinearMap", "any_map", "evaluated", "formed", "never_formed", "solved"]
