"""What the reader of each format hands back to `read_matrix`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from formulab.fields import Matrix


class ParsedMatrix(NamedTuple):
    """A file that has been parsed, and whose matrix is still to be built.

    A large file's text and its matrix each take much memory. Building the matrix in a second step lets
    `read_matrix` free the text first.

    Attributes:
        build: Makes the matrix. It can be called only once.
        warnings: One message for each way in which the file might have been meant otherwise.
    """

    build: Callable[[], Matrix]
    warnings: list[str]
