"""Derivatives and substitution: the methods `diff`, `grad` and `subs` of a formula.

A derivative is an ordinary formula, so evaluating, verifying and differentiating it need nothing new.

The *variable* is the input that is differentiated by. The *change* of a node is its derivative along a given
direction of the variable. A form of a derivative *loses a point* if it has no value at some inputs where the
formula has one: det(A) A⁻¹ in place of adj(A) loses every singular A. `simplification/terms.py` defines
*terms*, *monomials*, *words*, *atoms* and *scalars*; a *number* is the rational coefficient of a term.

| Job | Files |
| --- | --- |
| Check what the user passed | `operands.py` |
| Pass a change of the input up to the result (forward mode) | `derivative.py` |
| Pass the result's gradient down to the input (reverse mode) | `gradient.py` |
| Differentiate powers, determinants and adjugates, in both modes | `polynomial_rules.py` |
| Tell which matrices the formula needs to be invertible | `invertibility.py` |
| Say how a symmetric, diagonal or orthogonal input may change | `tangents.py` |
| Make results short | `tidy_algebra.py`, `shortcuts.py`, `presentation.py` |
| Replace inputs and parts | `substitution.py` |
"""

from formulab.calculus.derivative import diff
from formulab.calculus.gradient import grad
from formulab.calculus.substitution import subs

__all__ = ["diff", "grad", "subs"]
