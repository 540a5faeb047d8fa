"""Inputs at which a reduction's N is singular, which random points almost never are."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from gmpy2 import mpq

from formulab.constructions import BlockSystem
from formulab.errors import LimitError, NotExecutableError
from formulab.fields import Matrix
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Point, bind
from formulab.verification.budget import Exhausted
from formulab.verification.sampling import polynomials
from formulab.verification.sampling.families import identity_like
from formulab.verification.sampling.trials import Trials


def _with(point: Point, name: str, value: Matrix) -> Point:
    return Point({**point, name: value}, point.field, point.sizes)


def _ones(point: Point, name: str) -> Matrix:
    return identity_like(point.field, *point[name].shape)


def _eigenvalues(trials: Trials, system: BlockSystem, start: Point, name: str) -> Iterator[Matrix]:
    """Yield a companion matrix for each factor of det N, as a polynomial in t with the input at t·I."""

    def matrix(t: int) -> Matrix:
        return system.instantiate(bind(trials.formulas, _with(start, name, t * _ones(start, name)), None))

    field, entries = start.field, list(system.entries.values())
    count = 1 + matrix(0).shape[0] * max(analysis.degrees(nodes.walk(entries)).values(), default=0)
    if field.degree == 1 and count <= min(polynomials.MAX_DEGREE, field.order or count):
        trials.budget.spend(200 * count * len(entries))
        powers = field.matrix([[t**k for k in range(count)] for t in range(count)])
        found = powers.solve([matrix(t).det() for t in range(count)]).tolist()
        for divisor in polynomials.prime_power_divisors(
            tuple(mpq(c) for (c,) in found), field.characteristic
        ):
            yield polynomials.companion(divisor, field)


def _suspects(trials: Trials, system: BlockSystem, start: Point) -> Iterator[Point]:
    for name in start:
        yield from (_with(start, name, k * _ones(start, name)) for k in (0, 1, -1))
    for name in start:
        with contextlib.suppress(NotExecutableError):
            for root in _eigenvalues(trials, system, start, name):
                if root.shape == (1, 1):
                    yield _with(start, name, _ones(start, name) * root[0, 0])
                elif not trials.symbols[name].diagonal:
                    point = trials.draw(dict.fromkeys(start.sizes, root.shape[0]), start.field, 9)
                    if point is not None and point[name].shape == root.shape:
                        yield _with(point, name, root)


def find(trials: Trials) -> None:
    """Try multiples of the identity for each input, and the roots of det N among them."""
    system, start = trials.claim.rhs, trials.witness
    if not isinstance(system, BlockSystem) or start is None:
        return
    with contextlib.suppress(Exhausted, LimitError):
        for point in _suspects(trials, system, start):
            if trials.meets_assumptions(point) and trials.holds(point) is False:
                trials.findings.counterexample = point
                return
