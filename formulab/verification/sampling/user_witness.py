"""Checking the point that a user passes to `verify` as `witness=`, and saying what is wrong with it."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence

from formulab.errors import NotExecutableError, UsageError
from formulab.fields import Field, embedding
from formulab.fields.structured import dense
from formulab.formulas import Dim, analysis
from formulab.formulas.binding import Inputs, Point, Sizes, bind, common_field, name_of
from formulab.formulas.evaluation import values_of
from formulab.verification.checker.claim import Claim
from formulab.verification.sampling.sizes import sized_formulas


def checked_point(claim: Claim, inputs: Inputs) -> Point:
    """Bind inputs as `evaluate` does, and return them as a point with a size for every dimension.

    Raises:
        UsageError: If a size is 0, an assumption fails, or a formula has no value there.
    """
    formulas = sized_formulas(claim)
    names = analysis.dimension_names(formulas)
    field = _field_of(claim, inputs)
    binding = bind(formulas, inputs, field)
    values = {name: dense(value) for name, value in binding.values.items()}
    largest = max([1, *(n for value in values.values() for n in value.shape)])
    sizes = _completed(binding.size, names, largest)
    if sizes is None:
        raise UsageError(f"the witness's shapes leave a size of 0 for one of {', '.join(names)}")
    for name in names:
        if sizes[name] == 0:
            raise UsageError(f"the witness has {name} = 0, and a size of 0 shows nothing; give sizes from 1")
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


def _field_of(claim: Claim, inputs: Inputs) -> Field:
    """Return the claim's field, or an extension of it if the inputs lie in one."""
    carried = None
    if isinstance(inputs, Point):
        carried = inputs.field
    elif isinstance(inputs, Mapping):  # Anything else is for `bind` to refuse.
        used = claim.symbols()
        carried = common_field(
            [], None, {name_of(key): x for key, x in inputs.items() if name_of(key) in used}
        )
    return carried if carried is not None and embedding.extends(carried, claim.field) else claim.field


def _completed(size: Sizes, names: Sequence[str], largest: int) -> dict[str, int] | None:
    """Give each dimension that the shapes leave open the least size from 1 that leaves room for the others.

    A matrix with n + m columns, for one, settles neither n nor m. No size above `largest` is tried, and the
    result is `None` if every choice makes another dimension 0.
    """
    known = size.known()
    open_names = [name for name in names if name not in known]
    if not open_names:
        return {name: known[name] for name in names}
    for number in range(1, largest + 1):
        attempt = copy.deepcopy(size)
        if attempt.learn(Dim({open_names[0]: 1}, 0), number) and _zero_count(attempt) == _zero_count(size):
            sizes = _completed(attempt, names, largest)
            if sizes is not None:
                return sizes
    return None


def _zero_count(size: Sizes) -> int:
    return list(size.known().values()).count(0)
