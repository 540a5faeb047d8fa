"""Formats that a call does not take, so that its error can name them.

A name alone never stops a file from being read: version 0.1.0 stored CSV under any extension.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from formulab.errors import ParseError
from formulab.files import octave
from formulab.files.places import Contents

_HEAD = 2**16
_ZIP = r"PK\x03\x04"
_AS_CSV = "save the matrix as CSV"
_AS_MPS = "convert it to MPS, as with HiGHS's readModel and writeModel, and use read_mps"
_AS_XLSX = "save it as .xlsx"  # A spreadsheet's CSV has only the digits that its cells show.
_UNPACK = "unpack it first"


class Format(NamedTuple):
    """A kind of file, and what to do with one.

    Attributes:
        name: What to call it.
        suffixes: Its extensions, with spaces between them.
        signature: A regular expression for how it starts, if that tells.
        advice: How to read it.
        reader: The function of ours that reads it, if one does.
    """

    name: str
    suffixes: str
    signature: str = ""
    advice: str = _AS_CSV
    reader: str = ""


def _matrix(name: str, suffixes: str, signature: str = "") -> Format:
    return Format(name, suffixes, signature, "use read_matrix", "read_matrix")


_FORMATS = (
    _matrix("a Matrix Market file", ".mtx .mm", r"(?i)\s*%+ *MatrixMarket"),
    _matrix("a NumPy .npy file", ".npy", r"\x93NUMPY"),
    _matrix("an Excel .xlsx workbook", ".xlsx", rf"(?s){_ZIP}.*xl/[_a-z]{{5}}"),
    _matrix("a table", ".csv .tsv"),
    Format("an MPS file", ".mps .qps", r"(?is)(.*\n)?ROWS[ \r]*\n\s*[NLGE] ", "use read_mps", "read_mps"),
    Format(
        "a linear program in LP format",
        ".lp",
        r"(?is)(\s*\\[^\n]*\n)*\s*(min|max)(imi[sz]e|imum)?\s.*\n *(subject to|such that|st|s\.t\.)\s",
        _AS_MPS,
    ),
    Format(
        "an AMPL, MathProg, GAMS or ZIMPL model",
        ".mod .nl .gms .zpl",
        advice="have it written as MPS, and check the objective: glpsol leaves out its sense and constant",
    ),
    Format("a file in Octave's binary format", "", r"Octave-1-[LB]", octave.ADVICE),
    Format(
        "a MATLAB .mat file",
        ".mat",
        r"MATLAB \d\.\d MAT-file",
        "load it with scipy.io.loadmat and pass the array to field.matrix; version 7.3 needs h5py, "
        "which gives the transpose",
    ),
    Format("an HDF5 file", ".h5 .hdf5 .hdf .jld2", r"\x89HDF"),
    Format("a NetCDF file", ".nc", r"CDF[\x01\x02\x05]"),
    Format("a Harwell-Boeing file", ".hb .rb .rua .rsa", advice="convert it to Matrix Market"),
    Format(
        "a NumPy .npz archive",
        ".npz",
        rf"(?s){_ZIP}.{{26}}[^\0]{{1,255}}\.npy",
        "load it with numpy.load or scipy.sparse.load_npz, and pass the array to field.matrix",
    ),
    Format("an OpenDocument spreadsheet", ".ods .fods", rf"(?s){_ZIP}.{{26}}mimetype", _AS_XLSX),
    Format("an old or encrypted Excel workbook", ".xls", r"\xd0\xcf\x11\xe0", _AS_XLSX),
    Format(
        "a spreadsheet of another kind than .xlsx",
        ".xlsb .xlsm .xltx .numbers .gnumeric .slk",
        advice=_AS_XLSX,
    ),
    Format("a Parquet file", ".parquet .pq", r"PAR1\x15"),
    Format("an Arrow, Feather, ORC or Avro file", ".arrow .feather .orc .avro", r"ARROW1\0"),
    Format("an R data file", ".rds .rda .rdata", r"RD[XA][23]\n|X\n\0\0\0"),
    Format("a Stata, SPSS or SAS file", ".dta .sav .sas7bdat .xpt", r"<stata_dta>|\$FL2@"),
    Format("a pickle", ".pkl .pickle .joblib .pt .pth .sobj", r"\x80[\x02-\x05]"),
    Format("a database", ".sqlite .sqlite3 .db .dbf", r"SQLite format 3"),
    Format("a JSON file", ".json .jsonl .ipynb", r'\s*\{\s*"'),
    Format("a YAML or TOML file", ".yaml .yml .toml"),
    Format("an XML or HTML file", ".xml .html .htm", r"(?i)\s*<(\?xml|!doctype|html|table)"),
    Format("a document", ".pdf .doc .docx .odt .rtf .tex .md", r"%PDF-"),
    Format("an image", ".png .jpg .jpeg .gif .svg .tif .tiff .bmp", r"\x89PNG"),
    Format("a tar archive", ".tar .tgz .tbz2 .txz", r"(?s).{257}ustar", _UNPACK),
    Format("a Zstandard file", ".zst .zstd", r"\x28\xb5\x2f\xfd", _UNPACK),
    Format("a zip archive", ".zip", _ZIP, _UNPACK),
    Format(
        "a compressed file of another kind than gzip, bzip2 or xz, or one compressed twice",
        ".7z .rar .lz4 .lz .lzma .lzo .br .z .gzip .bzip2 .bz .gz .bz2 .xz",
        r"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|\x1f[\x8b\x9d]",
        _UNPACK,
    ),
)


def by_suffix(suffix: str) -> Format | None:
    """Return the format that an extension names."""
    return next((kind for kind in _FORMATS if suffix in kind.suffixes.split()), None)


def _by_content(data: bytes | str) -> Format | None:
    head = data[:_HEAD].decode("latin-1") if isinstance(data, bytes) else data[:_HEAD]
    return next((kind for kind in _FORMATS if kind.signature and re.match(kind.signature, head)), None)


@contextmanager
def named_on_failure(contents: Contents, reader: str) -> Iterator[None]:
    """Say what a file is, if `reader` fails on it because it is something else."""
    try:
        yield
    except ParseError as error:
        found, named = _by_content(contents.data), by_suffix(contents.suffix)
        if found and found.signature == _ZIP:  # Many formats are zip archives, and their names say more.
            found = named or found
        kind = found or named
        if kind is None or kind.reader == reader:
            raise
        refusal = f"{kind.name}, which {reader} does not read; {kind.advice}"
        if found:
            raise ParseError(f"this is {refusal}") from None
        # The name may be all that is wrong, and then the first error is the one that helps.
        renamed = ParseError(f"by its name this is {refusal}. If it is not: {error}")
        renamed.line = error.line
        raise renamed from None
