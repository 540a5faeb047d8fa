"""Build the site into site/, from the manual and the notebooks with their stored outputs.

Zensical does not read notebooks, so each becomes a Markdown page beside a copy of the manual.
"""

import argparse
import base64
import re
import shutil
import subprocess
import sys
import tomllib
from html import escape
from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parent.parent


def relinked(markdown: str) -> str:
    """Turn links between docs/ and notebooks/, which work in a checkout, into links between pages."""
    markdown = markdown.replace("](../docs/", "](../").replace("](../notebooks/", "](notebooks/")
    return re.sub(r"(\]\([\w/-]+)\.ipynb\b", r"\1.md", markdown)


def output_html(output: nbformat.NotebookNode) -> str:
    """Show the richest form of an output, in JupyterLab's order of preference."""
    data = {"text/plain": output.text} if output.output_type == "stream" else output.data
    if "text/html" in data:
        return data["text/html"]
    if "text/latex" in data:
        return rf"\({escape(data['text/latex'].strip().removeprefix('$').removesuffix('$'))}\)"
    if "image/svg+xml" in data:
        source = "image/svg+xml;base64," + base64.b64encode(data["image/svg+xml"].encode()).decode()
    elif "image/png" in data:
        source = "image/png;base64," + data["image/png"].strip()
    else:
        return f"<pre>{escape(data['text/plain'].rstrip())}</pre>"
    return f'<img src="data:{source}" alt="{escape(data["text/plain"].splitlines()[0])}">'


def page(path: Path) -> str:
    """Return a notebook as Markdown."""
    parts = ["---\nhide: [toc]\n---"]  # Wide formulas need the room.
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "markdown":
            parts.append(relinked(cell.source).replace("<details>", "<details markdown>"))
        elif cell.source:
            parts.append(f"```python\n{cell.source}\n```")
            parts += [f'<div class="output">{output_html(output)}</div>' for output in cell.outputs]
    parts.append(f"[Download this lesson as a notebook]({path.name}){{download={path.name}}}")
    return "\n\n".join(parts) + "\n"


def gather(pages: Path) -> None:
    """Fill a folder with everything that the site shows."""
    shutil.rmtree(pages, ignore_errors=True)
    shutil.copytree(ROOT / "docs", pages)
    shutil.copytree(ROOT / "website" / "assets", pages / "assets")
    for path in pages.glob("*.md"):
        path.write_text(relinked(path.read_text("utf-8")), "utf-8")
    (pages / "notebooks").mkdir()
    for path in ROOT.glob("notebooks/*.ipynb"):
        shutil.copy(path, pages / "notebooks")
        (pages / "notebooks" / f"{path.stem}.md").write_text(page(path), "utf-8")


def main() -> None:
    """Gather the pages and run Zensical. A broken link, or a page left out of the menu, fails the build."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--serve", action="store_true", help="show the site at localhost:8000")
    command = ["serve"] if parser.parse_args().serve else ["build", "--clean", "--strict"]
    project = tomllib.loads((ROOT / "zensical.toml").read_text("utf-8"))["project"]
    pages = ROOT / project["docs_dir"]
    gather(pages)
    present = {path.relative_to(pages).as_posix() for path in pages.rglob("*.md")}
    if odd := present ^ set(re.findall(r"[\w/-]+\.md\b", str(project["nav"]))):
        sys.exit(f"error: the pages and the nav in zensical.toml differ in {', '.join(sorted(odd))}")
    sys.exit(subprocess.call([sys.executable, "-m", "zensical", *command], cwd=ROOT))


if __name__ == "__main__":
    main()
