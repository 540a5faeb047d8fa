"""Run the notebooks and store their outputs.

Usage: python notebooks/refresh.py [notebook ...]
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

for path in map(Path, sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb"))):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook, record_timing=False, coalesce_streams=True, resources={"metadata": {"path": path.parent}}
    ).execute()
    nbformat.write(notebook, path)
    print(f"Refreshed {path.name}")
