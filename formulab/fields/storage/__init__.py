"""How each kind of field stores a matrix and computes with it.

A *storage* is an object with the operations of `base.Storage`. Each field has one:

| Field                  | Storage            | Its helpers                                             |
| ---------------------- | ------------------ | ------------------------------------------------------- |
| GF(2)                  | `gf2`              | `bit_matrix`, `bits`, `bit_elimination`, `bit_basis`    |
| GF(p), 2 < p < 2³²     | `float_prime`      | `small_prime`, `wraparound`                             |
| GF(p), 2³² < p < 2⁶⁴   | `word_prime`       | the same                                                |
| GF(p), p > 2⁶⁴         | `big_prime`        |                                                         |
| GF(2ᵏ), k ≤ 16         | `binary_extension` | `bit_planes`, `bits`                                    |
| any other GF(pᵏ)       | `extension`        | the storage of GF(p)                                    |
| Q                      | `rational`         | `rational_matrix`, `integers`, `rational_systems`       |

`array` and `elimination` serve every storage whose matrices are NumPy arrays, and `echelon` serves all.
Over Q, `residues`, `residue_product` and `multimodular` compute modulo many primes, and `sparse_rational`,
`substitution` and `dixon` solve sparse systems.
`jit` decides when the loops in `compiled` take over from NumPy.

Words used in this package, besides those of `formulab.fields`:

- The *support* of a matrix is a Boolean array that marks its non-zero entries.
- The *inner* dimension of a product a @ b is the number of columns of a.
- A *side* is a right-hand side b of a system A x = b.
- A *band* is a few consecutive rows or columns, which are handled together to limit the memory in use.
- A *loop* is a function that Numba compiles. A constant that ends in `_NS` estimates the nanoseconds that
  are lost without one, which `jit` adds up.

A constant that says when one method beats another affects only the speed. The limits that keep floats
exact are derived in the module docstrings, in paragraphs that start with "The bound".
"""
