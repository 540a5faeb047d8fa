"""Users' files, read and written exactly.

`reader` and `writer` choose a format and hand over to its folder: `table` (CSV and its kin),
`matrix_market`, `workbook` (.xlsx) or the module `npy`. Linear programs are read by `mps`. All of them get
their bytes through `places`, and share `common` (compression, encodings, our stamp) and `numerals` (from
digits to exact entries).

Words used in this package:

- A *word* is a piece of text between blanks or delimiters, usually one number.
- The *stamp* is a comment in which `write_matrix` records a matrix's shape and field (`common/stamp.py`).
- To *scan* is to read many numbers at once with NumPy, and to *parse* a word is to read it by itself.
- A *batch* holds many fractions in a few arrays (`numerals/batch.py`).
"""

from formulab.files.mps.reader import read_mps
from formulab.files.reader import read_matrix
from formulab.files.writer import write_matrix

__all__ = ["read_matrix", "read_mps", "write_matrix"]
