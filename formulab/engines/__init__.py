"""Ways to keep the inverse of a changing matrix. One engine a file, written once for all fields."""

from formulab.engines.base import Engine
from formulab.engines.column import Column
from formulab.engines.look_ahead import LookAhead
from formulab.engines.one_layer import OneLayer
from formulab.engines.recompute import Recompute
from formulab.engines.sherman_morrison import ShermanMorrison
from formulab.engines.two_layer import TwoLayer
from formulab.engines.woodbury import Woodbury

__all__ = [
    "Column",
    "Engine",
    "LookAhead",
    "OneLayer",
    "Recompute",
    "ShermanMorrison",
    "TwoLayer",
    "Woodbury",
]
