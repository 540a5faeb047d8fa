"""The command `formulab`, for those who would rather not write Python.

`options.py` reads the command line, and `runner.py` picks what to run and turns errors into an exit status.
The work is in `formula_commands.py` (`verify`, `reduce` and `simplify`), and for `check` in
`document_command.py` and `certificate_command.py`. `terminal.py` has what they share for output.
"""

from formulab.command.runner import main

__all__ = ["main"]
