"""Recursion on the heap, for formulas deeper than Python's call stack."""

from __future__ import annotations

from collections.abc import Callable, Generator, Hashable
from typing import Any


def recurse(
    step: Callable[..., Generator[Any, Any, Any]],
    arguments: tuple[Hashable, ...],
    known: dict[Any, Any] | None = None,
) -> Any:
    """Run a memoised recursive function that is written as a generator.

    Where it would call itself, `step` yields the tuple of arguments and is sent the result.
    `known` is the memo; pass the same one to share results between runs. A result of `None` is not
    remembered, so `step` should return `False` for "nothing".

    Examples:
        >>> def fibonacci(k):
        ...     if k < 2:
        ...         return k
        ...     return (yield (k - 1,)) + (yield (k - 2,))
        >>> recurse(fibonacci, (5000,)) % 1000
        125
    """
    known = {} if known is None else known
    if arguments in known:
        return known[arguments]
    stack = [(arguments, step(*arguments))]
    result = None
    while stack:
        key, frame = stack[-1]
        try:
            call = frame.send(result)
        except StopIteration as finished:
            result = known[key] = finished.value
            stack.pop()
            continue
        result = known.get(call)  # A new generator must first be sent `None`, which this also gives.
        if result is None:
            stack.append((call, step(*call)))
    return result
