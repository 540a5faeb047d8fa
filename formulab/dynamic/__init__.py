"""A formula, its reduction and an engine, joined (Theorem 4.1)."""

from formulab.dynamic.maintained import Maintained, maintain
from formulab.dynamic.replaying import Replay, replay

__all__ = ["Maintained", "Replay", "maintain", "replay"]
