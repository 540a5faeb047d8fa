"""`check_document`: read a file into an outline, and check its sections one after the other."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from formulab.documents.expansion import TexExpander
from formulab.documents.findings import DocumentFinding, DocumentReport
from formulab.documents.folder import DocumentFolder, read_source
from formulab.documents.latex_outline import OutlineBuilder
from formulab.documents.markdown import markdown_tokens
from formulab.documents.outline import FileLine, Outline
from formulab.documents.prose import ProseHints
from formulab.documents.section_check import SectionCheck
from formulab.documents.tex_tokens import tokenize
from formulab.errors import KindError

MARKDOWN_SUFFIXES = (".md", ".markdown", ".mdx", ".mkd", ".qmd", ".rmd")
LATEX_SUFFIXES = (".tex", ".ltx", ".latex", ".rnw")
_TRANSPOSE = re.compile(r"\\top|\\intercal|\^[\s{-]*(?:\\[a-z]+[\s{]*)?T(?![A-Za-z]*\})|\^[^}]{0,12}\bT\}")
_SIGN_OF_LATEX = re.compile(r"\\(?:documentclass|section|chapter|input|begin\{document\})|^%", re.MULTILINE)


def read_outline(path: Path) -> Outline:
    """Read a document. Its suffix tells Markdown from LaTeX, or else its content does."""
    source = read_source(path)
    suffix = path.suffix.lower()
    if suffix in LATEX_SUFFIXES or (suffix not in MARKDOWN_SUFFIXES and _SIGN_OF_LATEX.search(source.text)):
        tokens = TexExpander(tokenize(source.text, FileLine(source.name, 1)), DocumentFolder(path))
    else:
        tokens = TexExpander(markdown_tokens(source), folder=None)
    return OutlineBuilder(tokens).build()


def findings_by_display(outline: Outline) -> Iterator[list[DocumentFinding]]:
    """Check a document, and yield the findings of each display as soon as they are known."""
    hints = ProseHints(outline.sections)
    displays = [display for section in outline.sections for display in section.displays]
    # A document that has another mark for a transpose does not use the prime for it.
    primes_in_names = any(_TRANSPOSE.search(display.text) for display in displays)
    for number, section in enumerate(outline.sections):
        check = SectionCheck(section, partial(hints.promises, number), primes_in_names)
        for display in section.displays:
            yield check.findings(display)


def check_document(path: str | os.PathLike[str]) -> DocumentReport:
    r"""Check the displayed equations of a LaTeX or Markdown file.

    The file's own macros are expanded, and `\input` is followed within its folder. An equation that cannot
    be read, or takes over ten seconds, is skipped with its reason.

    Args:
        path: The main file.

    Returns:
        A list with a finding for each equation, and for each link of a chain. A finding has `file`, `line`,
        `status`, `text` and `verdict`. The status is `"proved"`, `"probable"`, `"definition"`, `"slip"`,
        `"conditional"` or `"skipped"`. The list prints as the report of `formulab check`.

    Raises:
        OSError: If the main file cannot be opened. Any other file that is missing is a note in the report.
        ParseError: If it is not text.
    """
    if not isinstance(path, str | os.PathLike):
        raise KindError(f"path must be the name of a file, not a {type(path).__name__}")
    outline = read_outline(Path(path))
    findings = [finding for found in findings_by_display(outline) for finding in found]
    return DocumentReport(findings, outline.notes)
