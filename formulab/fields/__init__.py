"""Exact matrices over Q and finite fields.

`matrix` has the public classes `Field` and `Matrix`. They check their arguments, report to the `meter`, and
leave the arithmetic to the field's `storage`. Values from outside come in through `foreign`, and go out
through `exports`. The rest of formulab also uses `primitives`, `bulk` and `structured`, which skip the
checks that it has already made.
"""

from formulab.fields.field import QQ
from formulab.fields.finite import GF
from formulab.fields.matrix import Field, Matrix
from formulab.fields.meter import Meter
from formulab.fields.storage.base import Entry

__all__ = ["GF", "QQ", "Entry", "Field", "Matrix", "Meter"]
