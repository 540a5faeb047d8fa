"""Exact matrices over Q and finite fields."""

from formulab.fields.field import QQ
from formulab.fields.finite import GF
from formulab.fields.matrix import Field, Matrix
from formulab.fields.meter import Meter
from formulab.fields.storage.base import Entry

__all__ = ["GF", "QQ", "Entry", "Field", "Matrix", "Meter"]
