"""What the engines share.

An engine keeps W, the inverse of a matrix N or a part of it. N changes by `left @ right.T`, and

    W ← W - (W left) K⁻¹ (rightᵀ W),   K = I + rightᵀ W left,

where K is singular exactly when the new N is. The rule reads only the rows of W that `right` touches
and the columns that `left` touches, so it holds for any part of the inverse that has those.
"""
