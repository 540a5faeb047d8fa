r"""Check the displayed equations of a LaTeX or Markdown document, as it is written.

| Step | Files |
| --- | --- |
| Read the files, within the document's folder | `folder.py` |
| Text to tokens | `tex_tokens.py`, `markdown.py` |
| Macros, `\if` and `\input` | `expansion.py`, `macros.py`, `macro_definitions.py`, `conditionals.py` |
| Tokens to sections, with their displays and prose | `latex_outline.py`, `outline.py` |
| Cut a display into chains | `statements.py` |
| Tell definitions from claims | `section_check.py`, `section_memory.py` |
| Verify a claim, and tell a slip from a condition | `claim_check.py`, `slips.py`, `prose.py` |
| Report | `findings.py` |

`document_check.py` joins the steps. The formulas themselves are read by `formulab.text`.
"""

from formulab.documents.document_check import check_document

__all__ = ["check_document"]
