"""Engines: ways to keep the inverse of a changing matrix. One engine a file, written once for all fields.

Each file has a public class, which holds the engine's options, and one or two private states, which hold
the inverse and do the mathematics. `base.py` has what all the public classes offer, and `choice.py` picks
an engine. Read `core/__init__.py` first: it states the update rule and defines the words used here.
"""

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
