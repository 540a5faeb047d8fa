"""A matrix as text and as LaTeX.

`typeset` lays out the grid of numbers. This file fetches the entries that are shown, which for a large
matrix are only its corners, and adds the shape and the field where the entries do not reveal them.
"""

from __future__ import annotations

import numpy as np

from formulab import typeset
from formulab.fields.domain import Domain, Stored, data_of, size_of, storage_of
from formulab.fields.storage.base import Entry

# What `typeset` writes in place of rows and columns that it leaves out.
_TEXT_GAPS = " … ", " …]", "[…"
_LATEX_GAPS = r"\vdots", r"& \cdots &"


def cells(matrix: Stored, elide: bool) -> list[list[Entry | None]]:
    """Return the entries to show. With `elide`, a row or column of `None` stands for those left out."""
    height, width = matrix.shape
    rows = typeset.shown(height, elide)
    columns = typeset.shown(width, elide)
    # Fetch row or column 0 in place of each gap, and blank it afterwards.
    fetched_rows = np.array([i or 0 for i in rows], np.intp)
    fetched_columns = np.array([j or 0 for j in columns], np.intp)
    storage = storage_of(matrix.field)
    fetched = storage.unpack(storage.take(data_of(matrix), fetched_rows, fetched_columns)).tolist()
    return [
        [None if i is None or j is None else entry for j, entry in zip(columns, line, strict=True)]
        for i, line in zip(rows, fetched, strict=True)
    ]


def text(matrix: Stored) -> str:
    """Write a matrix for a terminal, with its shape and field where the entries do not show them."""
    is_empty = 0 in matrix.shape
    body = "[]" if is_empty else typeset.number_grid(cells(matrix, elide=True))
    if is_empty or any(gap in body for gap in _TEXT_GAPS):
        return f"{body} {size_of(matrix)} over {matrix.field}"
    return body if matrix.field.order is None else f"{body} over {matrix.field}"


def _field_latex(field: Domain) -> str:
    if field.order is None:
        return r"\mathbb{Q}"
    prime = typeset.latex_number(field.characteristic, elide=True)
    power = f"^{{{field.degree}}}" if field.degree > 1 else ""
    return rf"\mathbb{{F}}_{{{prime}{power}}}"


def latex(matrix: Stored, elide: bool) -> str:
    """Write a matrix in LaTeX. With `elide` it is for display, and is shortened and labelled as in `text`."""
    body = typeset.latex_number_grid(cells(matrix, elide), elide)
    shape_is_hidden = 0 in matrix.shape or any(gap in body for gap in _LATEX_GAPS)
    needs_label = shape_is_hidden or matrix.field.order is not None
    if not (elide and needs_label):
        return body
    rows, columns = matrix.shape
    return rf"{body} \in {_field_latex(matrix.field)}^{{{rows} \times {columns}}}"
