"""Inputs at which a reduction's N is singular, which random points almost never are.

A reduction claims that N is invertible wherever its formula has a value, so one such point refutes it. The
search starts from the witness and changes one input to t·I. Then det N is a polynomial in t, and its roots
are the values to try. A root outside the field is tried as a companion matrix.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from gmpy2 import mpq

from formulab.constructions import BlockSystem
from formulab.errors import NotExecutableError
from formulab.fields import Matrix, primitives
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Point, bind
from formulab.verification.sampling import polynomials
from formulab.verification.sampling.families import identity_like
from formulab.verification.sampling.polynomials import Polynomial
from formulab.verification.sampling.trials import Trials

_STEPS_PER_BLOCK = 200
_SPREAD = 9  # Of the other inputs, where a root needs other sizes than the witness has.


def find(trials: Trials) -> None:
    """Look for a counterexample among the points at which N may be singular."""
    system, witness = trials.claim.rhs, trials.witness
    if not isinstance(system, BlockSystem) or witness is None:
        return
    for point in _suspects(trials, system, witness):
        if trials.meets_assumptions(point) and trials.holds(point) is False:
            trials.findings.counterexample = point
            return


def _suspects(trials: Trials, system: BlockSystem, start: Point) -> Iterator[Point]:
    """Yield `start` with one input changed: first to 0, I and −I, and then to the roots of det N."""
    for name in start:
        for t in (0, 1, -1):
            yield _with_input(start, name, t * _identity_for(start, name))
    for name in start:
        with contextlib.suppress(NotExecutableError):
            determinant = _determinant_in_t(trials, system, start, name)
            for divisor in polynomials.prime_power_divisors(determinant, start.field.characteristic):
                root = polynomials.companion(divisor, start.field)
                if root.shape == (1, 1):
                    yield _with_input(start, name, _identity_for(start, name) * root[0, 0])
                elif not trials.symbols[name].diagonal:
                    point = trials.draw(dict.fromkeys(start.sizes, root.shape[0]), start.field, _SPREAD)
                    if point is not None and point[name].shape == root.shape:
                        yield _with_input(point, name, root)


def _determinant_in_t(trials: Trials, system: BlockSystem, start: Point, name: str) -> Polynomial:
    """Interpolate det N with one input at t·I. The values of t are 0, 1, 2, ….

    Return the zero polynomial if that takes too many values, or if the field is an extension field.
    """

    def matrix_at(t: int) -> Matrix:
        point = _with_input(start, name, t * _identity_for(start, name))
        return system.instantiate(bind(trials.formulas, point, None))

    field = start.field
    blocks = list(system.entries.values())
    block_degree = max(analysis.degrees(nodes.walk(blocks)).values(), default=0)
    count = 1 + matrix_at(0).shape[0] * block_degree
    if field.degree > 1 or count > min(polynomials.MAX_DEGREE, field.order or count):
        return ()
    trials.budget.spend(_STEPS_PER_BLOCK * count * len(blocks))
    vandermonde = field.matrix([[t**k for k in range(count)] for t in range(count)])
    coefficients = vandermonde.solve([matrix_at(t).det() for t in range(count)])
    return tuple(mpq(c) for c in primitives.listed(coefficients))


def _with_input(point: Point, name: str, value: Matrix) -> Point:
    return Point({**point, name: value}, point.field, point.sizes)


def _identity_for(point: Point, name: str) -> Matrix:
    return identity_like(point.field, *point[name].shape)
