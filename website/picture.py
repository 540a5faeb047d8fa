"""Draw the README's picture, docs/reduction.svg: a reduction and its proof, as `fl.latex` writes them.

It needs pdflatex, and pdftocairo from Poppler.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import formulab as fl

TARGET = Path(__file__).resolve().parent.parent / "docs" / "reduction.svg"

# The page is cut to the size of its one box.
DOCUMENT = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\newcommand\panel[2]{\vtop{\hbox{\texttt{>>> #1}}\kern6pt\hbox{\quad$\displaystyle #2$}}}
\renewcommand\arraystretch{1.35}
\begin{document}
\setbox0\hbox{%s}
\hoffset=\dimexpr14pt-1in \voffset=\hoffset
\pdfpagewidth=\dimexpr\wd0+28pt \pdfpageheight=\dimexpr\ht0+\dp0+28pt
\shipout\box0
\end{document}
"""

# The picture brings its own ground, so it is legible even where a page's theme is not the system's.
CARD = """<style>
svg { color: #1f2328 } .card { fill: #f6f8fa; stroke: #8886 }
@media (prefers-color-scheme: dark) { svg { color: #e6edf3 } .card { fill: #161b22 } }
</style>
<rect class="card" width="100%" height="100%" rx="6"/>"""


def panels() -> str:
    """Return LaTeX for the reduction and its inverse on the left, and the proof on the right."""
    n, d = fl.dims("n d")
    X, y = fl.symbol("X", n, d), fl.symbol("y", n, 1)
    r = fl.reduce((X.T @ X).inv() @ X.T @ y)
    reduction, inverse, proof = (
        rf"\panel{{{code}}}{{{fl.latex(value)}}}"
        for code, value in [
            ("r = fl.reduce((X.T @ X).inv() @ X.T @ y); r", r),
            ("r.inverse()", r.inverse()),
            ("r.verify().certificate.explain()", r.verify().certificate.explain()),
        ]
    )
    return rf"\vtop{{{reduction}\kern14pt{inverse}}}\qquad{proof}"


def typeset(box: str) -> str:
    """Return SVG with the letters as outlines, which needs no fonts."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "picture.tex").write_text(DOCUMENT % box, "utf-8")
        for command in (["pdflatex", "-halt-on-error", "picture.tex"], ["pdftocairo", "-svg", "picture.pdf"]):
            if not shutil.which(command[0]):
                sys.exit(f"error: {command[0]} is not installed")
            done = subprocess.run(command, cwd=folder, input="", capture_output=True, text=True, check=False)
            if done.returncode:
                sys.exit(done.stdout + done.stderr)
        return Path(folder, "picture.svg").read_text("utf-8")


def themed(svg: str) -> str:
    """Put the drawing on its card, in the card's ink, and drop digits that no screen shows."""
    svg = re.sub(r"rgb\(0%, ?0%, ?0%\)", "currentColor", svg)
    svg = re.sub(r"(\.\d\d)\d+", r"\1", svg)
    return re.sub("<svg[^>]*>", rf"\g<0>\n{CARD}", svg, count=1)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    TARGET.write_text(themed(typeset(panels())), "utf-8")
