"""A catalogue of file formats, so that an error can say what a file is and how to get at its matrix.

Given a MATLAB file, `read_matrix` would otherwise say only that it is not text. The catalogue is consulted
only after reading has failed, so a name alone never stops a file from being read: version 0.1.0 stored CSV
under any extension. `write_matrix` uses it to refuse an extension that would mislead.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from formulab.errors import ParseError
from formulab.files.places import FileContents
from formulab.files.table import octave

_HEAD_SIZE = 2**16  # How much of a file is searched for a signature.
_ZIP = r"PK\x03\x04"
_AS_CSV = "save the matrix as CSV"
_AS_MPS = "convert it to MPS, as with HiGHS's readModel and writeModel, and use read_mps"
_AS_XLSX = "save it as .xlsx"  # A spreadsheet's CSV has only the digits that its cells show.
_UNPACK = "unpack it first"


class FileFormat(NamedTuple):
    """A kind of file, and what to do with one.

    Attributes:
        name: What to call it.
        suffixes: Its extensions, with spaces between them.
        signature: A regular expression for how such a file starts, or empty if it has no typical start.
        advice: How to read it.
        reader: The function of ours that reads it, if one does.
    """

    name: str
    suffixes: str
    signature: str = ""
    advice: str = _AS_CSV
    reader: str = ""


def _matrix_format(name: str, suffixes: str, signature: str = "") -> FileFormat:
    """Describe a format that `read_matrix` takes, for when it is passed to `read_mps`."""
    return FileFormat(name, suffixes, signature, "use read_matrix", "read_matrix")


# The first match counts, so formats that are zip archives come before the zip archive itself.
_FORMATS = (
    _matrix_format("a Matrix Market file", ".mtx .mm", r"(?i)\s*%+ *MatrixMarket"),
    _matrix_format("a NumPy .npy file", ".npy", r"\x93NUMPY"),
    _matrix_format("an Excel .xlsx workbook", ".xlsx", rf"(?s){_ZIP}.*xl/[_a-z]{{5}}"),
    _matrix_format("a table", ".csv .tsv"),
    FileFormat("an MPS file", ".mps .qps", r"(?is)(.*\n)?ROWS[ \r]*\n\s*[NLGE] ", "use read_mps", "read_mps"),
    FileFormat(
        "a linear program in LP format",
        ".lp",
        r"(?is)(\s*\\[^\n]*\n)*\s*(min|max)(imi[sz]e|imum)?\s.*\n *(subject to|such that|st|s\.t\.)\s",
        _AS_MPS,
    ),
    FileFormat(
        "an AMPL, MathProg, GAMS or ZIMPL model",
        ".mod .nl .gms .zpl",
        advice="have it written as MPS, and check the objective: glpsol leaves out its sense and constant",
    ),
    FileFormat("a file in Octave's binary format", "", r"Octave-1-[LB]", octave.ADVICE),
    FileFormat(
        "a MATLAB .mat file",
        ".mat",
        r"MATLAB \d\.\d MAT-file",
        "load it with scipy.io.loadmat and pass the array to field.matrix; version 7.3 needs h5py, "
        "which gives the transpose",
    ),
    FileFormat("an HDF5 file", ".h5 .hdf5 .hdf .jld2", r"\x89HDF"),
    FileFormat("a NetCDF file", ".nc", r"CDF[\x01\x02\x05]"),
    FileFormat("a Harwell-Boeing file", ".hb .rb .rua .rsa", advice="convert it to Matrix Market"),
    FileFormat(
        "a NumPy .npz archive",
        ".npz",
        rf"(?s){_ZIP}.{{26}}[^\0]{{1,255}}\.npy",
        "load it with numpy.load or scipy.sparse.load_npz, and pass the array to field.matrix",
    ),
    FileFormat("an OpenDocument spreadsheet", ".ods .fods", rf"(?s){_ZIP}.{{26}}mimetype", _AS_XLSX),
    FileFormat("an old or encrypted Excel workbook", ".xls", r"\xd0\xcf\x11\xe0", _AS_XLSX),
    FileFormat(
        "a spreadsheet of another kind than .xlsx",
        ".xlsb .xlsm .xltx .numbers .gnumeric .slk",
        advice=_AS_XLSX,
    ),
    FileFormat("a Parquet file", ".parquet .pq", r"PAR1\x15"),
    FileFormat("an Arrow, Feather, ORC or Avro file", ".arrow .feather .orc .avro", r"ARROW1\0"),
    FileFormat("an R data file", ".rds .rda .rdata", r"RD[XA][23]\n|X\n\0\0\0"),
    FileFormat("a Stata, SPSS or SAS file", ".dta .sav .sas7bdat .xpt", r"<stata_dta>|\$FL2@"),
    FileFormat("a pickle", ".pkl .pickle .joblib .pt .pth .sobj", r"\x80[\x02-\x05]"),
    FileFormat("a database", ".sqlite .sqlite3 .db .dbf", r"SQLite format 3"),
    FileFormat("a JSON file", ".json .jsonl .ipynb", r'\s*\{\s*"'),
    FileFormat("a YAML or TOML file", ".yaml .yml .toml"),
    FileFormat("an XML or HTML file", ".xml .html .htm", r"(?i)\s*<(\?xml|!doctype|html|table)"),
    FileFormat("a document", ".pdf .doc .docx .odt .rtf .tex .md", r"%PDF-"),
    FileFormat("an image", ".png .jpg .jpeg .gif .svg .tif .tiff .bmp", r"\x89PNG"),
    FileFormat("a tar archive", ".tar .tgz .tbz2 .txz", r"(?s).{257}ustar", _UNPACK),
    FileFormat("a Zstandard file", ".zst .zstd", r"\x28\xb5\x2f\xfd", _UNPACK),
    FileFormat("a zip archive", ".zip", _ZIP, _UNPACK),
    FileFormat(
        "a compressed file of another kind than gzip, bzip2 or xz, or one compressed twice",
        ".7z .rar .lz4 .lz .lzma .lzo .br .z .gzip .bzip2 .bz .gz .bz2 .xz",
        r"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|\x1f[\x8b\x9d]",
        _UNPACK,
    ),
)


def by_suffix(suffix: str) -> FileFormat | None:
    """Return the format that an extension names."""
    return next((kind for kind in _FORMATS if suffix in kind.suffixes.split()), None)


def _by_content(data: bytes | str) -> FileFormat | None:
    head = data[:_HEAD_SIZE]
    if isinstance(head, bytes):
        head = head.decode("latin-1")  # Each byte becomes the character with its code.
    return next((kind for kind in _FORMATS if kind.signature and re.match(kind.signature, head)), None)


@contextmanager
def named_on_failure(contents: FileContents, reader: str) -> Iterator[None]:
    """Reword a `ParseError` from the `with` block, if the file is in a format that `reader` does not read.

    The new error names the format and says what to do. `reader` is "read_matrix" or "read_mps".
    """
    try:
        yield
    except ParseError as error:
        by_content = _by_content(contents.data)
        by_name = by_suffix(contents.suffix)
        if by_content and by_content.signature == _ZIP:  # Many formats are zip archives, so a name says more.
            by_content = by_name or by_content
        kind = by_content or by_name
        if kind is None or kind.reader == reader:
            raise
        refusal = f"{kind.name}, which {reader} does not read; {kind.advice}"
        if by_content:
            raise ParseError(f"this is {refusal}") from None
        # The name may be all that is wrong, and then the first error is the one that helps.
        renamed = ParseError(f"by its name this is {refusal}. If it is not: {error}")
        renamed.line = error.line
        raise renamed from None
