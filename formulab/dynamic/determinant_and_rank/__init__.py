"""The determinant and rank of a maintained value, without a new elimination after every update.

The cheapest method that fits the formula and its present value is used:

| The value | What is kept | File |
| --- | --- | --- |
| A product of inverses and fixed matrices | One number | `determinant_lemma.py` |
| Invertible, or singular for a few updates | A second inverse | `trackers.py` |
| Rectangular, or singular for longer | An elimination | `elimination.py` |

The last two are *trackers*. They are lazy: an update only notes its change (`tracked_output.py`), and the
next call of `det` or `rank` does the work. `for_construction.py` and `for_propagation.py` start a tracker,
and bring it up to date, under each of those two plans.
"""
