"""A formula, its reduction and an engine, joined (Theorem 4.1)."""

from formulab.dynamic.maintained import Maintained, maintain
from formulab.dynamic.replay_check import Replay, replay
from formulab.dynamic.structures.contract import check_structure
from formulab.dynamic.structures.meter import meter_structure
from formulab.engines.structure import InverseStructure

__all__ = [
    "InverseStructure",
    "Maintained",
    "Replay",
    "check_structure",
    "maintain",
    "meter_structure",
    "replay",
]
