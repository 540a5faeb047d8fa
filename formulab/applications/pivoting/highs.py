"""A starting basis from HiGHS. It works in floats, so the basis is only ever a suggestion."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from formulab.errors import MissingExtraError
from formulab.programs import Basis, LinearProgram
from formulab.programs.linear_program import Range

_LARGEST = 10**300


def _float(value: Any, otherwise: float = 0.0) -> float:
    return otherwise if value is None else float(max(-_LARGEST, min(value, _LARGEST)))


def _ends(ranges: Sequence[Range]) -> tuple[list[float], list[float]]:
    return [_float(low, -math.inf) for low, _ in ranges], [_float(high, math.inf) for _, high in ranges]


def suggested_basis(program: LinearProgram) -> Basis:
    """Return the basis at which HiGHS stops, or an empty one if it has none."""
    try:
        import highspy
    except ImportError as error:
        raise MissingExtraError(
            'warm_start needs HiGHS: install formulab\'s "highs" extra, or run: pip install highspy'
        ) from error
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = program.shape
    model.col_cost_ = [_float(-cost if program.maximize else cost) for cost in program.c]
    model.col_lower_, model.col_upper_ = _ends(program.bounds)
    model.row_lower_, model.row_upper_ = _ends(program.row_bounds)
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = list(itertools.accumulate(map(len, program.rows), initial=0))
    model.a_matrix_.index_ = [j for row in program.rows for j in row]
    model.a_matrix_.value_ = [_float(value) for row in program.rows for value in row.values()]
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")  # Presolve can end the run without any basis.
    solver.setOptionValue("solver", "simplex")
    if solver.passModel(model) != highspy.HighsStatus.kError:
        solver.run()
    found = solver.getBasis()
    states = list(enumerate([*found.col_status, *found.row_status])) if found.valid else []
    return Basis(
        tuple(j for j, state in states if state == highspy.HighsBasisStatus.kBasic),
        frozenset(j for j, state in states if state == highspy.HighsBasisStatus.kUpper),
    )
