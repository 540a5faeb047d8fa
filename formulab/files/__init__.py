"""Users' files: tables, Matrix Market, workbooks, arrays and MPS, read exactly."""

from formulab.files.mps import read_mps
from formulab.files.reading import read_matrix
from formulab.files.writing import write_matrix

__all__ = ["read_matrix", "read_mps", "write_matrix"]
