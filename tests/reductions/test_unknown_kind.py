"""A kind of node that has no rule is an unknown matrix to `simplify`, to N⁻¹ and to the printers."""

import pytest

import formulab as fl
from formulab.fields.structured import dense
from formulab.formulas import nodes, printing
from tests.verification.cases import A, B


@pytest.fixture(scope="module")
def bracket():
    @nodes.node_kind
    class LieBracket(nodes.Node):
        left: fl.Formula
        right: fl.Formula

        word = "lie_bracket"
        linearity = nodes.Linearity.MULTILINEAR
        can_be_undefined = False

        def derived_shape(self):
            return self.left.shape

        def evaluated(self, values, environment):
            a, b = map(dense, values)
            return a @ b - b @ a

        def degree(self, degrees):
            return sum(degrees)

        def growth(self, bounds, size):
            return nodes.Growth.of_entrywise(bounds, 1 + size(self.shape[0]).bit_length())

        def transposed(self):
            return LieBracket(self.right.T, self.left.T)

        def keeps_diagonal(self, diagonal):
            return False

        def cost(self, diagonal, size):
            side = size(self.shape[0])
            return nodes.Cost(side * side, (nodes.Products(side, side, side, 2),))

    yield LieBracket
    del nodes.KINDS[LieBracket.word]


def test_it_is_printed_as_a_function(bracket):
    formula = bracket(A, A + B).T
    assert repr(formula) == "lie_bracket(A, A + B).T"
    assert printing.math_text(formula) == printing.ProofNotation().text(formula) == "lie_bracket(A, A + B)ᵀ"
    assert r"\operatorname{lie\_bracket}\left(A, A + B\right)" in fl.latex(formula)


def test_simplify_works_around_it(bracket):
    X = bracket(A, B)
    assert fl.simplify(X + A + X - A) == 2 * X
    assert fl.simplify((X.T @ B.T).T) == B @ X
    assert fl.simplify(A - (A.inv() + (X.inv() - A).inv()).inv()) == A @ X @ A
    on_blocks = bracket(fl.block([[A, B], [B, A]]), fl.block([[B, A], [0, A]]))
    assert fl.simplify(on_blocks) == on_blocks


def test_it_can_be_a_pivot_and_get_a_name(bracket):
    X = bracket(A, B)
    inverse = fl.Reduction(X.inv(), [[X, A], [0, 1]], 0, 0).inverse()
    assert inverse.blocks[0] == [X.inv(), -(X.inv() @ A)]
    assert "where S = lie_bracket(A, B)" in repr(inverse)
