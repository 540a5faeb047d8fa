"""What the engines share, and the words that all of them use.

An *engine* maintains W, the inverse of a square matrix N, or the block of that inverse that is needed.
For `maintain`, N is the block matrix of Theorem 4.1, in which the inputs of a formula stand as blocks.
When N changes by `left @ right.T`, Woodbury's identity gives the new inverse:

    W ← W - (W left) K⁻¹ (rightᵀ W),   K = I + rightᵀ W left.

K is singular exactly when the new N is. The rule reads only the rows of W that `right` touches and the
columns that `left` touches, so it holds for any block of the inverse that has those. Applying it at once
costs n². The engines differ in how they put that work off.

In costs, n is the size of W and k the number of updates put off. A product of two n×n matrices takes O(n^ω),
and that of an n^a×n^b and an n^b×n^c matrix O(n^ω(a,b,c)). A formula is *executable*, as the paper says,
where every inverse in it exists. Theorems and lemmas are numbered as in the paper.

The algebra:

- A *factor* is a tall, mostly zero matrix, stored by its non-zero rows (`factors.py`). It is a *selection*
  if each column is a multiple of a unit vector, and is otherwise stored as *dense*.
- A *change* is a pair of factors, standing for `left @ right.T`. Its *rank* is their number of columns.
- A *read* computes `rows.T @ W @ columns` for two factors. Entry, row and column queries are all reads.
- A *line* is a row or a column.
- The *base* is the inverse as it was last written out, entry by entry.
- A change is *pending* while it is accepted but not in the base. Every read must correct for it.
- To *fold* is to multiply the pending changes into the base, by one large product. The paper says "reset".
  A fold changes no value, and is *due* when the pending rank reaches the engine's *threshold*.
- A *term* is a pending correction of rank one to the inverse: a column times a row (`deferred.py`).
- A *border* holds pending changes the other way: as their two factors and K⁻¹, which each further change
  borders with new rows and columns (`border.py`). The code calls K⁻¹ the *core*.
- A *job* is a fold that is computed a *band* of rows at a time, during later updates (`jobs.py`,
  `worst_case.py`).

The bookkeeping:

- A *state* is an immutable object that holds an inverse (`inverse.py`), or the values of some formulas,
  the *outputs* (`state.py`). An update returns a new state, so to *roll back* is to keep the old one.
- The *cells* of an input are the writable array that holds its entries (`cells.py`).
- An *edit* is a write to some of those cells, with the values that it replaces (`edits.py`).
- A *placement* is one occurrence of an input in N (`inputs.py`).
- A *session* holds the inputs and the state, and changes both or neither (`session.py`). A *snapshot* is
  all that it holds at one moment.
- A *batch* is a group of updates that take effect as one. A *supposition* is a group that is always rolled
  back at its end.
- A *schedule* lists the positions of all updates and queries ahead of time. Each call is one *step* of it
  (`schedule.py`).
"""
