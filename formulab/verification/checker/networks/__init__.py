"""The checker for claims with tensor products, which it writes in index notation.

A formula in +, @, transpose, trace, blocks, `kron`, `vec`, `hadamard` and `diag` is a sum of *networks*. A
network is a sum, over some indices, of a product of entries times the matrix E[r, c] with a single 1:

    A B   = Σ A[i, j] B[j, k] E[i, k]
    A ⊗ B = Σ A[i, j] B[k, l] E[p i + k, q j + l]        for a p×q matrix B

Every step here rewrites such a sum without changing its value at any size: it renames an index, divides
its range, or sums an equality away. So if all networks of lhs − rhs cancel, the claim holds.

| File | Holds |
| --- | --- |
| `positions.py` | Positions such as p i + k, and the test of when two are equal |
| `network.py` | One network, and the changes of indices that keep its value |
| `numbering.py` | The order of indices in which networks that differ only by names are written alike |
| `sums.py` | Sums of networks in normal form, and their common refinement |
| `expansion.py` | From a formula to its sum of networks |
| `comparison.py` | The check of a proof |
"""
