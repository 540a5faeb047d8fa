"""A matrix as text and as LaTeX."""

from __future__ import annotations

from typing import Any

import numpy as np

from formulab import typeset
from formulab.fields.domain import Domain, Stored, data_of, size_of, storage_of


def cells(matrix: Stored, elide: bool) -> list[list[Any]]:
    """Return the entries to show, with `None` for rows and columns that are left out."""
    rows, columns = (typeset.shown(length, elide) for length in matrix.shape)
    down, across = (np.array([i or 0 for i in side], np.intp) for side in (rows, columns))
    storage = storage_of(matrix.field)
    values = storage.unpack(storage.take(data_of(matrix), down, across)).tolist()
    return [
        [None if None in (i, j) else value for j, value in zip(columns, line, strict=True)]
        for i, line in zip(rows, values, strict=True)
    ]


def text(matrix: Stored) -> str:
    """Write a matrix for a terminal, with its shape and field where the entries do not show them."""
    body = "[]" if 0 in matrix.shape else typeset.number_grid(cells(matrix, True))
    if 0 in matrix.shape or " … " in body or " …]" in body or "[…" in body:
        return f"{body} {size_of(matrix)} over {matrix.field}"
    return f"{body} over {matrix.field}" if matrix.field.order else body


def _field_latex(field: Domain) -> str:
    if field.order is None:
        return r"\mathbb{Q}"
    power = f"^{{{field.degree}}}" if field.degree > 1 else ""
    return rf"\mathbb{{F}}_{{{typeset.latex_number(field.characteristic, True)}{power}}}"


def latex(matrix: Stored, elide: bool) -> str:
    """Write a matrix in LaTeX, labelled as `text` does if it is shortened for display."""
    body = typeset.latex_number_grid(cells(matrix, elide), elide)
    hidden = 0 in matrix.shape or r"\vdots" in body or r"& \cdots &" in body
    if not elide or not (hidden or matrix.field.order):
        return body
    rows, columns = matrix.shape
    return rf"{body} \in {_field_latex(matrix.field)}^{{{rows} \times {columns}}}"
