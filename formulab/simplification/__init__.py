"""Short formulas: `simplify`, and the algebra and elimination that a reduction's inverse shares with it.

`simplifier.py` goes through the parts of a formula, and replaces each by its shortest *candidate*: another
formula that is equal to the part, and has a value wherever the whole formula has.

| Job | Files |
| --- | --- |
| Measure length | `lengths.py` |
| Collect terms and cancel inverses | `algebra.py`, with `terms.py`, `words.py` and `term_writer.py` |
| Find candidates by rules of algebra | `rewriter.py`, `blocks.py`, `scalars.py` |
| Guess candidates, to be proved | `value_table.py`, `pencils.py`, with `sample.py` and `elimination.py` |
| Prove candidates equal and defined | `context.py` |
"""

from formulab.simplification.simplifier import simplify

__all__ = ["simplify"]
