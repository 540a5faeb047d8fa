"""What a bulk operation costs under different assumptions about matrix multiplication."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from formulab.errors import UsageError

ProductCost: TypeAlias = Callable[[int, int, int], float]
Model: TypeAlias = "str | ProductCost"

# Upper bounds on ω(1, 1, k), from Le Gall and Urrutia (2018).
_RECTANGULAR = {
    0.31389: 2.0,
    0.35: 2.001957,
    0.40: 2.010314,
    0.45: 2.024801,
    0.50: 2.044183,
    0.5286: 2.057085,
    0.55: 2.067488,
    0.60: 2.093981,
    0.65: 2.123097,
    0.70: 2.154399,
    0.75: 2.187543,
    0.80: 2.222256,
    0.85: 2.258317,
    0.90: 2.295544,
    0.95: 2.333789,
    1.0: 2.372927,
}


def _from_exponent(omega: Callable[[float], float]) -> ProductCost:
    """Price a ≤ b ≤ c as c/b products of b×b by b×a, given k ↦ ω(1, 1, k)."""
    return lambda a, b, c: c if b == 1 else c / b * b ** omega(math.log(a) / math.log(b))


_MODELS: dict[str, ProductCost] = {
    "classical": lambda a, b, c: a * b * c,
    "strassen": _from_exponent(lambda k: 2 + k * (math.log2(7) - 2)),
    "omega2": lambda a, b, c: b * c,
    "rectangular": _from_exponent(
        lambda k: float(np.interp(k, list(_RECTANGULAR), list(_RECTANGULAR.values())))
    ),
}


def resolve(model: Model) -> ProductCost:
    """Return the price of a product under a named model or a user's own."""
    if callable(model):
        return model
    if not isinstance(model, str) or model not in _MODELS:
        raise UsageError(f"model must be a function or one of {', '.join(_MODELS)}, not {model!r}")
    return _MODELS[model]


def price(kind: str, shape: tuple[int, ...], product: ProductCost) -> float:
    """Price one operation. Elimination costs what a product of its size does."""
    if 0 in shape:
        return 0.0
    if kind == "product":
        return float(product(*sorted(shape)))
    if kind == "eliminate":
        return float(product(min(shape), min(shape), max(shape)))
    return float(math.prod(shape))
