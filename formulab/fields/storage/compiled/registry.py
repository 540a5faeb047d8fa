"""`LoopRegistry`: marks the functions of one file for Numba, and compiles them when they are asked for."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numba
from numba.extending import register_jitable

Loop: TypeAlias = Callable[..., Any]
_Function = TypeVar("_Function", bound=Loop)


class EntryPoint(NamedTuple):
    """A loop that Python code calls. `LoopRegistry.entry_point` explains the fields."""

    function: Loop
    signatures: tuple[str, ...]
    driver: Loop | None


class LoopRegistry:
    """The loops of one file, with the options under which Numba compiles them."""

    def __init__(self, *, nogil: bool, error_model: str) -> None:
        self._nogil = nogil
        self._error_model = error_model
        self.entry_points: dict[str, EntryPoint] = {}

    def helper(self, function: _Function) -> _Function:
        """Let the loops of the same file call this function."""
        return register_jitable(error_model=self._error_model)(function)

    def entry_point(self, *signatures: str, driver: Loop | None = None) -> Callable[[_Function], _Function]:
        """Return a decorator for a loop that `jit.loop` hands out by name. It serves as a helper too.

        Args:
            signatures: The types of the arguments in Numba's notation, where `f8[:, ::1]` is a
                C-contiguous float64 matrix. With them the loop is compiled at once, so a failure to
                compile cannot come in the middle of a computation.
            driver: A plain Python function that callers get instead. It receives the compiled loop as
                its first argument, and prepares whatever depends on the constants of the loop's file.
        """

        def register(function: _Function) -> _Function:
            self.entry_points[function.__name__] = EntryPoint(function, signatures, driver)
            return self.helper(function)

        return register

    def build(self, name: str) -> Loop | None:
        """Compile a loop or load it from the cache. Return `None` if compiling is switched off."""
        if numba.config.DISABLE_JIT:
            return None
        function, signatures, driver = self.entry_points[name]
        compiler = partial(numba.njit, list(signatures), nogil=self._nogil, error_model=self._error_model)
        try:
            compiled = compiler(cache=True)(function)
        except Exception:  # The cache cannot be written, or is damaged, which pickle reports in many ways.
            compiled = compiler()(function)
        return compiled if driver is None else partial(driver, compiled)
