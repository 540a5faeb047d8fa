"""What an operation on whole matrices costs under different assumptions about matrix multiplication.

The paper states its bounds in terms of fast matrix multiplication, which nobody runs in practice. So the
`Meter` records only the shapes of the operations that ran, and a *model* prices them afterwards, in field
operations. ω(1, 1, k) is the exponent for the product of an n×n and an n×nᵏ matrix.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from formulab.errors import UsageError

ProductCost: TypeAlias = Callable[[int, int, int], float]
"""The cost of a product, from its three dimensions in increasing order."""
Model: TypeAlias = "str | ProductCost"
"""The name of a model, or a user's own."""

# Upper bounds on ω(1, 1, k) by k, from Le Gall and Urrutia (2018).
_RECTANGULAR_EXPONENTS = {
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


def _strassen_exponent(k: float) -> float:
    """Cut the product into n^(2 - 2k) square ones of size nᵏ, each with the exponent log₂ 7."""
    return 2 + k * (math.log2(7) - 2)


def _rectangular_exponent(k: float) -> float:
    """Interpolate in the table. The exponent is convex in k, so that gives an upper bound too."""
    return float(np.interp(k, list(_RECTANGULAR_EXPONENTS), list(_RECTANGULAR_EXPONENTS.values())))


def _from_exponent(omega: Callable[[float], float]) -> ProductCost:
    """Return the model for a given k ↦ ω(1, 1, k)."""

    def cost(a: int, b: int, c: int) -> float:
        """Price dimensions a ≤ b ≤ c as c/b products of b×b by b×a, where a = bᵏ."""
        if b == 1:
            return c
        k = math.log(a) / math.log(b)
        return c / b * b ** omega(k)

    return cost


_MODELS: dict[str, ProductCost] = {
    "classical": lambda a, b, c: a * b * c,
    "strassen": _from_exponent(_strassen_exponent),
    "omega2": lambda a, b, c: b * c,  # If ω = 2, a product costs what its largest matrix takes to read.
    "rectangular": _from_exponent(_rectangular_exponent),
}


def resolve(model: Model) -> ProductCost:
    """Return the function that prices a product, for the name of a model or for a user's own function."""
    if callable(model):
        return model
    if not isinstance(model, str) or model not in _MODELS:
        raise UsageError(f"model must be a function or one of {', '.join(_MODELS)}, not {model!r}")
    return _MODELS[model]


def price(kind: str, shape: tuple[int, ...], product: ProductCost) -> float:
    """Price one `meter.Operation`.

    Eliminating an m×n matrix with m ≤ n costs as much as a product of m×m by m×n. A sum, a scaling or a
    copy costs 1 for each entry.
    """
    if 0 in shape:
        return 0.0
    if kind == "product":
        return float(product(*sorted(shape)))
    if kind == "eliminate":
        return float(product(min(shape), min(shape), max(shape)))
    return float(math.prod(shape))
