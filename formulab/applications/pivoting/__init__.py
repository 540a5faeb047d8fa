"""Pivoting on a tableau (Section 4.2): the exact simplex method, and basic solutions.

A program with m rows and n variables is put in one form. Each row gets a variable for its value, the
*row variable*, so that z has n + m entries and the problem is

    minimise costs @ z   subject to   M z = 0,   lower ≤ z ≤ upper,   where M = [A, -I].

A *basis* is m independent columns B of M, one for each row of the *tableau* B⁻¹ M. Their variables are
*basic*, and are determined by the others. A variable's *reduced cost* is how the objective moves with it
when the basic ones follow. A *pivot* moves one variable until it or a basic one meets a bound, and in the
second case the two *exchange* their roles. *Phase 1* minimises the total violation of bounds, and
*phase 2* the objective.

The line along which a pivot moves z is the variable's *edge*, and the distance that the variable goes is the
*step*. A basic variable's *rate* is how far it moves for each unit of step. The *prices* are the y with
yᵀ B equal to the basic variables' costs, so that the reduced costs are costs - yᵀ M. A *cold start* begins
with the row variables as the basis, and a *warm start* with a basis that was found in floating point.

- `tableau.py` holds the basis and the point, and solves with `factored_basis.py`.
- `maintained_tableau.py` is the paper's alternative, which reads the tableau from a maintained formula.
- `simplex_method.py` and `basic_solutions.py` are the two algorithms. `rules.py` chooses the first one's
  pivots, and `progress.py` reports them.
- `warm_start.py` finds a nearly optimal basis in floating point, by way of `highs.py`.
"""
