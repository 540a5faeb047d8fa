"""The paper's way to maintain a formula: an engine keeps part of the inverse of one block matrix N.

The formula's value is a block of N⁻¹, and its inputs are blocks of N. So an update of an input is an
update of N, and a query reads N⁻¹ (Theorem 4.1).

| File | Holds |
| --- | --- |
| `affine_form.py` | The formula, rewritten so that every block of N is a sum of inputs and constants |
| `systems.py` | N, and the further block matrices that check the formula's inner inverses |
| `layout.py` | Which part of an inverse is kept, and where each input sits in it |
| `block_inverse.py` | The first value of that part |
| `price.py` | The estimated time of an update, under each engine |
| `state.py` | The kept inverses at one moment |
"""
