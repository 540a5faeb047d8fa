"""The laws for determinants of Kronecker products. The others of ⊗ follow from index notation."""

# ruff: noqa: D102 - `Law` describes the methods.

from __future__ import annotations

from collections.abc import Iterable

from formulab.formulas import Formula, eye, nodes
from formulab.formulas.dimensions import Size
from formulab.verification.checker.laws.law import Law, Premises, law_kind
from formulab.verification.checker.ledger import require
from formulab.verification.checker.meter import STEPS_TO_BUILD, WorkMeter


def scalar_power(scalar: Formula, size: Size) -> Formula:
    """Return a scalar to the power of a size: a power at a fixed size, and det(s I) at a named one."""
    return nodes.Power(scalar, size) if isinstance(size, int) else nodes.Multiple(scalar, eye(size)).det()


def kronecker_sum(pairs: Iterable[tuple[Formula, Formula]]) -> Formula:
    """Return Σ X ⊗ Y over at least one pair, grouped from the left."""
    total: Formula
    total, *others = (nodes.Kronecker(x, y) for x, y in pairs)
    for term in others:
        total = nodes.Sum(total, term)
    return total


@law_kind
class DetKroneckerLaw(Law):
    """det(X ⊗ Y) = (det X)ᵐ (det Y)ⁿ for an n×n X and an m×m Y. `det` refuses factors that are not square."""

    product: nodes.Kronecker

    word = "det kron"
    version = 2
    reason = "det of a Kronecker product"

    def zero(self, premises: Premises) -> Formula:
        require(isinstance(self.product, nodes.Kronecker))
        return self.product.det() - self.value()

    def value(self) -> Formula:
        """Return the right side."""
        x, y = self.product.left, self.product.right
        return scalar_power(x.det(), y.shape[0]) * scalar_power(y.det(), x.shape[0])


@law_kind
class DetSwapLaw(Law):
    """Σ X ⊗ Y and Σ Y ⊗ X have one determinant, if all X are n×n and all Y are m×m.

    One permutation, of the rows and of the columns alike, takes the first sum to the second.
    """

    pairs: tuple[tuple[Formula, Formula], ...]

    word = "det swap"
    version = 2
    reason = "permute rows and columns alike"

    def zero(self, premises: Premises) -> Formula:
        require(self.pairs)
        n, m = (factor.shape[0] for factor in self.pairs[0])
        require(all(x.shape == (n, n) and y.shape == (m, m) for x, y in self.pairs))
        return kronecker_sum(self.pairs).det() - kronecker_sum((y, x) for x, y in self.pairs).det()

    def pay(self, meter: WorkMeter) -> None:
        for pair in self.pairs:
            meter.spend(4 * STEPS_TO_BUILD)
            meter.spend_on_products_of_sizes(nodes.Kronecker, pair)
