"""Read formulas and equations from LaTeX, MATLAB, NumPy-style text and our own output.

Text is never run as code. It goes through these steps, which are the same for every notation:

| Step | Files |
| --- | --- |
| Cut an equation at its relations, and `where` into clauses | `chains.py`, `conditions.py` |
| Tell the notation | `styles.py` |
| Characters to tokens | `scanner.py`, `latex_scanner.py`, with `vocabulary.py`, `letters.py`, `tokens.py` |
| Tokens to phrases, the syntax tree | `statement.py`, `grammar.py`, `enclosures.py`, `functions.py` |
| Tell matrices, columns, scalars and dimensions apart | `roles.py`, `written_sizes.py` |
| Refuse letters that may mean something else | `ambiguities.py` |
| Find shapes and build | `building.py`, `inference.py`, with `drafts.py`, `extents.py`, `logarithms.py` |
| Show what was understood | `reading.py` |

`reader.py` has the entry points, `phrases.py` the syntax tree, and `refusals.py` the errors and the limits.
"""

from formulab.text.chains import Chain, ChainSide, Relation, split_chain
from formulab.text.reader import (
    TextDefinition,
    Where,
    definition_head,
    letter_keys,
    parse,
    read_equation,
    read_formula,
    read_reduction,
)
from formulab.text.reading import Interpretation
from formulab.text.refusals import Reason, TextError
from formulab.text.statement import Head

__all__ = [
    "Chain",
    "ChainSide",
    "Head",
    "Interpretation",
    "Reason",
    "Relation",
    "TextDefinition",
    "TextError",
    "Where",
    "definition_head",
    "letter_keys",
    "parse",
    "read_equation",
    "read_formula",
    "read_reduction",
    "split_chain",
]
