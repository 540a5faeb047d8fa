"""Exact matrices over Q and finite fields.

`matrix` has the public classes `Field` and `Matrix`. They check their arguments, report to the `meter`, and
leave the arithmetic to the field's `storage`. Values from outside come in through `foreign`, and go out
through `exports`. The rest of formulab also uses `primitives`, `bulk` and `structured`, which skip the
checks that it has already made.

Words used in this package:

- An element of GF(pᵏ) is a polynomial in x over GF(p). Its *number* is the integer whose digits in base p
  are its coefficients: in GF(2⁴), x³ + 1 has the number 9. In GF(p) the number is the residue.
- The *modulus* of GF(pᵏ) is the irreducible polynomial of degree k by which products are reduced.
- A *bulk operation* works on whole matrices: a product, an elimination, a sum, a scaling or a copy.
- A *flat* list or array has one axis, so it does not say whether it is a row or a column.
- A *word* is 64 bits of memory.
"""

from formulab.fields.field import QQ
from formulab.fields.finite import GF
from formulab.fields.matrix import Field, Matrix
from formulab.fields.meter import Meter
from formulab.fields.storage.base import Entry

__all__ = ["GF", "QQ", "Entry", "Field", "Matrix", "Meter"]
