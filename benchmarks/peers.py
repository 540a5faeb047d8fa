"""The libraries that formulab's products and inverses are measured against. Sage is optional."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

import formulab as fl
from benchmarks.harness import to_flint


@dataclass(frozen=True)
class Peer:
    """A library: how matrices get to it and back, and how it spells each operation."""

    name: str
    convert: Callable[[fl.Matrix], Any]
    equal: Callable[[fl.Matrix, Any], bool]
    product: Callable[[Any, Any], Any]
    inverse: Callable[[Any], Any]
    installed: Callable[[], bool] = lambda: True


@cache
def sage() -> Any:
    """Return Sage's namespace, or `None` without the `sage` extra."""
    try:
        import_module("sage.all__sagemath_linbox")
        return import_module("sage.all__sagemath_modules")
    except ModuleNotFoundError:
        return None


def to_sage(matrix: fl.Matrix) -> Any:
    """Convert to Sage's default type for the field: M4RI's, M4RIE's, FFLAS-FFPACK's or FLINT's."""
    field, entries = matrix.field, matrix.to_numpy()
    if field.order == 2:
        return sage().matrix(sage().GF(2), entries)
    numbers = entries.ravel().tolist()
    if field.order is None:
        ring = sage().QQ
        numbers = [ring((int(x.numerator), int(x.denominator))) for x in numbers]
    elif field.degree == 1:
        ring = sage().GF(field.order)
    else:
        ring = sage().GF(field.order, "x", modulus=field.modulus[::-1])
        elements = {number: ring.from_integer(number) for number in set(numbers)}
        numbers = [elements[number] for number in numbers]
    return sage().matrix(ring, *matrix.shape, numbers)


def from_sage(field: fl.Field, matrix: Any) -> fl.Matrix:
    """Convert one of Sage's matrices over the same field."""
    if field.order == 2:
        return field.matrix(matrix.numpy(dtype=np.uint8))
    if field.order is None:
        return field.matrix([[x.__mpq__() for x in row] for row in matrix.rows()])
    number = int if field.degree == 1 else operator.methodcaller("to_integer")
    return field.matrix(np.reshape([number(x) for x in matrix.list()], matrix.dimensions()))


FLINT = Peer(
    "FLINT",
    to_flint,
    equal=lambda ours, theirs: to_flint(ours) == theirs,
    product=operator.mul,
    inverse=operator.methodcaller("inv"),
)
SAGE = Peer(
    "Sage",
    to_sage,
    equal=lambda ours, theirs: ours == from_sage(ours.field, theirs),
    product=operator.mul,
    inverse=operator.invert,
    installed=lambda: sage() is not None,
)


def agrees_with_iml(ours: fl.Matrix, theirs: tuple[Any, Any]) -> bool:
    """Compare an inverse with IML's, which is an integer matrix and its denominator."""
    numerators, denominator = theirs
    return ours == from_sage(fl.QQ, numerators / denominator)


# Sage's default inverse over Q takes as long as FLINT's. For integer entries its call of IML is faster.
SAGE_IML = Peer(
    "Sage, `_invert_iml`",
    lambda matrix: to_sage(matrix).change_ring(sage().ZZ),
    equal=agrees_with_iml,
    product=operator.mul,
    inverse=operator.methodcaller("_invert_iml"),
    installed=SAGE.installed,
)
GALOIS = Peer(
    "galois",
    fl.Matrix.to_galois,
    equal=lambda ours, theirs: ours.tolist() == theirs.tolist(),
    product=operator.matmul,
    inverse=np.linalg.inv,
)
