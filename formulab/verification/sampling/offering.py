"""Checking a point that the user gives."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence

from formulab.errors import NotExecutableError, UsageError
from formulab.fields import embedding
from formulab.fields.structured import dense
from formulab.formulas import Dim, analysis
from formulab.formulas.binding import Inputs, Point, Sizes, bind, common_field, name_of
from formulab.formulas.evaluation import values_of
from formulab.verification.checking.claim import Claim
from formulab.verification.sampling.sizes import sized_formulas


def _settled(size: Sizes, names: Sequence[str], largest: int) -> dict[str, int] | None:
    """Give each open dimension the least size from 1 up that leaves room for the others."""
    known = size.known()
    if not (unknown := [name for name in names if name not in known]):
        return {name: known[name] for name in names}
    zeros = sum(not number for number in known.values())
    for number in range(1, largest + 1):
        attempt = copy.deepcopy(size)
        fits = attempt.learn(Dim({unknown[0]: 1}, 0), number)
        fits = fits and sum(not each for each in attempt.known().values()) == zeros
        if fits and (sizes := _settled(attempt, names, largest)) is not None:
            return sizes
    return None


def checked_point(claim: Claim, inputs: Inputs) -> Point:
    """Bind inputs as `evaluate` does, and raise `UsageError` unless the claim says something there."""
    formulas, field = sized_formulas(claim), claim.field
    names, used = analysis.dimension_names(formulas), {name for f in formulas for name in f.symbols}
    if isinstance(inputs, Mapping):
        given = {name_of(key): value for key, value in inputs.items() if name_of(key) in used}
        carried = inputs.field if isinstance(inputs, Point) else common_field([], None, given)
        field = carried if carried is not None and embedding.extends(carried, field) else field
    binding = bind(formulas, inputs, field)
    values = {name: dense(value) for name, value in binding.values.items()}
    sizes = _settled(binding.size, names, max([1, *(n for value in values.values() for n in value.shape)]))
    if sizes is None:
        raise UsageError(f"the witness's shapes leave a size of 0 for one of {', '.join(names)}")
    if empty := [name for name in names if not sizes[name]]:
        raise UsageError(f"the witness has {empty[0]} = 0, and a size of 0 shows nothing; give sizes from 1")
    point = Point(values, field, sizes)
    binding = bind(formulas, point, field)
    try:
        for lhs, rhs in claim.assume:
            if not dense(values_of([lhs - rhs], binding)[0]).is_zero():
                raise UsageError(f"the witness does not meet the assumption {lhs} == {rhs}")
        values_of(formulas, binding)
    except NotExecutableError as error:
        raise UsageError(f"at the witness, {error}") from None
    return point
