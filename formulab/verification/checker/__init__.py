"""The checker: the code that must be right for "proved" to be true.

A search finds a proof, and this package replays it. It imports nothing of the search, so a mistake there
can cost a proof but cannot make a false one pass. The search does call parts of this package, such as
`pivots` and `pencils`, so finding a proof is no second opinion on them.

| File | Holds |
| --- | --- |
| `claim.py` | What is to be proved |
| `evidence.py` | A claim with its witness and proof, and the check of the whole. Start here |
| `proofs.py`, `steps.py` | The records of which a proof consists |
| `methods.py`, `lemmas.py` | The choice among the methods of proof, chains of them, and `"rewriting"` |
| `density.py`, `substitution.py` | The two methods that only lemmas have, for proofs about determinants |
| `derivation.py`, `laws/`, `words.py` | The method `"derivation"`: its steps, axioms and polynomials |
| `pivots.py`, `trie.py` | The methods `"expansion"` and `"elimination"`, and their polynomials |
| `subspaces.py`, `pencils.py` | The method `"subspaces"`, and the block matrices that it works on |
| `entries.py`, `polynomials.py` | The method `"entries"`, and its polynomials |
| `gradients/` | The method `"gradient"`, for products of determinants and sums of traces |
| `networks/` | The method `"networks"`, for tensor products |
| `ledger.py` | The arithmetic of a proof, and what it needs of the field |
| `meter.py`, `evaluation.py`, `desugaring.py` | The bound on work, and two algorithms held to it |

A kind of node that a method has no rule for is an unknown matrix to it, or is refused.
docs/certificate-files.md states every rule that is applied here.
"""
