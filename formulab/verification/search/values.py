"""The values at one generic point, from which lemmas are guessed."""

from formulab.formulas.value_cache import ValueCache

Values = ValueCache
