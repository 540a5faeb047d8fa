"""`formulab check paper.tex`: report on each displayed equation as soon as it is checked."""

from __future__ import annotations

import re
import sys
import textwrap
from pathlib import Path

from formulab.command.terminal import ExitStatus, TerminalProgress, print_json
from formulab.documents.document_check import (
    LATEX_SUFFIXES,
    MARKDOWN_SUFFIXES,
    findings_by_display,
    read_outline,
)
from formulab.documents.findings import DocumentFinding, DocumentReport, EquationStatus, printable

_SAMPLE_BYTES = 100_000
_JSON_START = re.compile(rb'\W*\{\s*"')
_MATH_DELIMITER = re.compile(rb"\$|\\\[|\\begin|\\documentclass")


def is_document(file: str) -> bool:
    """Tell a document from a certificate, by its suffix or else by how it starts."""
    path = Path(file)
    suffix = path.suffix.lower()
    if suffix in (*LATEX_SUFFIXES, *MARKDOWN_SUFFIXES):
        return True
    if suffix in (".json", ".gz") or not path.is_file():  # Looking into a pipe would use it up.
        return False
    with path.open("rb") as opened:
        sample = opened.read(_SAMPLE_BYTES)
    is_text = b"\0" not in sample
    return is_text and not _JSON_START.match(sample) and _MATH_DELIMITER.search(sample) is not None


def check_document_file(file: str, *, explain: bool, as_json: bool) -> ExitStatus:
    """Print the report on a document. With JSON, the notes go to standard error."""
    outline = read_outline(Path(file))
    for note in outline.notes:
        print(printable(str(note)), file=sys.stderr if as_json else sys.stdout)
    total = sum(len(section.displays) for section in outline.sections)
    report = DocumentReport()
    progress = TerminalProgress()
    try:
        progress.show(f"0 of {total} displays checked")
        for done, findings in enumerate(findings_by_display(outline), 1):
            report += findings
            if not as_json:
                progress.clear()
                print(*(_as_text(finding, explain) for finding in findings), sep="\n", flush=True)
            progress.show(f"{done} of {total} displays checked")
    finally:
        progress.clear()
    if as_json:
        print_json([_as_record(finding) for finding in report])
    else:
        print(report.summary())
    return ExitStatus.NOT_PROVED if any(finding.fails for finding in report) else ExitStatus.SUCCESS


def _as_text(finding: DocumentFinding, explain: bool) -> str:
    is_settled = finding.status in (EquationStatus.PROVED, EquationStatus.SLIP)
    if not explain or not is_settled or finding.verdict is None:
        return str(finding)
    return f"{finding}\n{textwrap.indent(str(finding.verdict.explain()), '    ')}"


def _as_record(finding: DocumentFinding) -> dict[str, object]:
    return {
        "file": finding.file,
        "line": finding.line,
        "status": finding.status,
        "text": finding.text,
        "repairs": list(finding.repairs),
    }
