"""The search for proofs of claims with tensor products.

Index notation (`checker/networks`) decides those that have no inverses and no assumptions. For the others it
supplies lemmas, which bring a claim to a form that the ordinary methods can prove.

| File | Holds |
| --- | --- |
| `decision.py` | The decision by networks alone |
| `gathering.py` | Networks read back as formulas, with products moved inside ⊗ and vec |
| `rewriting.py` | Substitution of equal parts, with the remainder that justifies it |
| `inverse_guesses.py` | Guesses such as A⁻¹ ⊗ B⁻¹ for the inverse of A ⊗ B |
| `separation.py` | A ⊗ B as the product of A ⊗ I and I ⊗ B, and the relations among such factors |
| `lemmas.py` | The order in which these are tried |
| `reductions.py` | The proof of a reduction whose tensor products were taken apart |
"""
