"""Users' files: Matrix Market, tables and MPS, read exactly."""

from formulab.files.matrices import read_matrix, write_matrix
from formulab.files.mps import read_mps

__all__ = ["read_matrix", "read_mps", "write_matrix"]
