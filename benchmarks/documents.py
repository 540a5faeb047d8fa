"""`formulab check` on a generated book of 300 displayed equations, in a new process.

Each section draws passages from a mix like that of lecture notes, with letters of its own, so that no
verdict can be reused. Every status is compared with the one that the passage was written to have.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import agree, mark, seconds, table, timed

DISPLAYS = 300
TARGET_SECONDS = 60
PREAMBLE = r"""\documentclass{book}
\newcommand{\T}{^{\top}}
\newcommand{\inv}[1]{\left(#1\right)^{-1}}
\newcommand{\mat}[1]{\begin{bmatrix}#1\end{bmatrix}}
\DeclareMathOperator{\tr}{tr}
\begin{document}
"""
MATRIX_LETTER = re.compile(r"(?<!\\)[A-HJ-Z](?![a-z])")
PROSE = "The matrix $A$ has the size that the context gives it, and the argument is the usual one. " * 8


class Passage(NamedTuple):
    """Some displays with their prose, the statuses that they should get, and how often they are drawn."""

    text: str
    statuses: str
    weight: int = 1


PASSAGES = [
    Passage(r"\[ \inv{A + UCV} = A^{-1} - A^{-1} U \inv{C^{-1} + V A^{-1} U} V A^{-1} \]", "proved", 2),
    Passage(r"\[ \inv{A + uv\T} = A^{-1} - \frac{A^{-1} u v\T A^{-1}}{1 + v\T A^{-1} u} \]", "proved", 2),
    Passage(
        r"""\[ S = D - C A^{-1} B \] Then
        \[ \mat{A & B \\ C & D}^{-1} =
           \mat{A^{-1} + A^{-1} B S^{-1} C A^{-1} & -A^{-1} B S^{-1} \\ -S^{-1} C A^{-1} & S^{-1}} \]
        and \[ \det \mat{A & B \\ C & D} = \det A \det S. \]""",
        "definition proved proved",
        2,
    ),
    Passage(
        r"""\begin{align} S &= H P H\T + R, & K &= P H\T S^{-1} \end{align} Hence
        \begin{align} \inv{P^{-1} + H\T R^{-1} H} &= P - P H\T S^{-1} H P \\ &= (I - K H) P \end{align}
        % formulab: P, R symmetric
        \[ (I - K H) P = (I - K H) P (I - K H)\T + K R K\T \]""",
        "definition definition proved proved proved",
        2,
    ),
    Passage(
        r"""\begin{align} \|A x - b\|^2 &= (A x - b)\T (A x - b) \\
        &= x\T A\T A x - 2 b\T A x + b\T b \end{align}
        \[ \nabla_x \|A x - b\|^2 = 2 A\T (A x - b) \] We solve \[ A\T A x = A\T b. \]""",
        "proved proved proved conditional",
        2,
    ),
    Passage(r"\[ \det(I + AB) = \det(I + BA) \] \[ \tr(ABC) = \tr(CAB) \]", "proved proved"),
    Passage(r"\[ \frac{\partial}{\partial X} \log\det X = X^{-\top} \]", "proved"),
    Passage(r"\[ (A \otimes B)(C \otimes D) = (AC) \otimes (BD) \]", "proved"),
    Passage(r"For a symmetric $P$ we get \[ (A P A\T)\T = A P A\T. \]", "conditional", 2),
    Passage(r"\[ A\T P + P A = -Q \] \[ U\T U = I \] \[ x = x + A y \]", "conditional " * 3, 2),
    Passage(r"\[ \inv{A + UCV} = A^{-1} + A^{-1} U \inv{C^{-1} + V A^{-1} U} V A^{-1} \]", "slip"),
    Passage(r"\[ \inv{X\T X + \lambda I} X\T = X\T \inv{X X\T - \lambda I} \]", "slip"),
    Passage(r"\[ \|A x\| \le \|A\| \|x\| \] \[ \tr A = \sum_i \lambda_i \]", "skipped skipped", 4),
    Passage(r"\[ \min_x \; x\T A x \] \[ \exp(A) = I + A + \dots \]", "skipped skipped", 3),
]


def book() -> tuple[str, list[str]]:
    """Return the source of a book, and the statuses that its equations should get."""
    draw = random.Random(0)
    sections = [PREAMBLE]
    statuses = []
    displays = 0
    while displays < DISPLAYS:
        (passage,) = draw.choices(PASSAGES, [each.weight for each in PASSAGES])
        numbered = MATRIX_LETTER.sub(rf"\g<0>_{{{len(sections)}}}", passage.text)
        sections.append(f"\\section{{Part}}\n{PROSE}\n\n{numbered}\n")
        statuses += passage.statuses.split()
        displays += passage.text.count(r"\[") + passage.text.count(r"\begin{align}")
    return "\n".join([*sections, r"\end{document}"]), statuses


def run() -> str:
    source, expected = book()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "book.tex"
        path.write_text(source)
        command = [sys.executable, "-m", "formulab", "check", "--json", str(path)]
        time, result = timed(lambda: subprocess.run(command, capture_output=True, check=False))
    agree([record["status"] for record in json.loads(result.stdout)], expected, "the book's statuses")
    counts = ", ".join(f"{count} {status}" for status, count in Counter(expected).most_common())
    row = [f"{DISPLAYS} displays, {len(source) // 1000} kB", counts, seconds(time)]
    target = mark(f"≤ {TARGET_SECONDS} s", time <= TARGET_SECONDS)
    return table(["book", "equations", "`formulab check`", "target"], [[*row, target]])
