"""A kind of node for which `maintain` has no rule is computed by its own `evaluated`, or refused."""

import pytest

import formulab as fl
from formulab.fields.structured import dense
from formulab.formulas import nodes

n, d = fl.dims("n d")
A, B, C = (fl.symbol(name, d, d) for name in "ABC")
y = fl.symbol("y", n, 1)
INPUTS = {A: [[2, 1], [1, 1]], B: [[0, 1], [3, 1]], C: [[1, 2], [0, 5]]}
ways = pytest.mark.parametrize("engine", ["auto", "propagate", "evaluate", "one_layer", "recompute"])


@pytest.fixture(scope="module")
def quotient():
    """The kind L R⁻¹, which has two operands and may have no value."""

    @nodes.node_kind
    class Quotient(nodes.Node):
        left: fl.Formula
        right: fl.Formula

        word = "quotient"
        linearity = nodes.Linearity.NONLINEAR
        can_be_undefined = True

        def derived_shape(self):
            return self.left.shape

        def evaluated(self, values, environment):
            left, right = map(dense, values)
            return left @ right.inv()

        def degree(self, degrees):
            return sum(degrees)

        def growth(self, bounds, size):
            raise AssertionError("maintain has no use for error bounds")

        def transposed(self):
            return self.T

        def keeps_diagonal(self, diagonal):
            return False

        def cost(self, diagonal, size):
            rows, side = map(size, self.shape)
            return nodes.Cost(
                rows * side, (nodes.Products(rows, side, side),), (nodes.Eliminations(side, side),)
            )

    yield Quotient
    del nodes.KINDS[Quotient.word]


@ways
@pytest.mark.parametrize("method", ["compact", "paper", "minimal"])
def test_over_fixed_inputs_it_is_a_constant(quotient, engine, method):
    live = fl.maintain((A + quotient(B, C).T).inv() @ A, INPUTS, engine=engine, method=method, mutable=[A])
    live.set_entry(A, 0, 1, 7)
    a, b, c = map(live.input, (A, B, C))
    expected = (a + (b @ c.inv()).T).inv() @ a
    assert (live.value(), live.det()) == (expected, expected.det())
    assert fl.replay(live, 10)


@ways
def test_where_it_has_no_value_the_formula_has_none(quotient, engine):
    with pytest.raises(fl.NotExecutableError):
        fl.maintain(A + 0 * quotient(B, C - C), INPUTS, engine=engine, mutable=[A])


@ways
@pytest.mark.parametrize("mutable", [B, C], ids=str)
def test_over_a_mutable_input_it_is_refused(quotient, engine, mutable):
    with pytest.raises(fl.UsageError, match=r"quotient\(B, C\) is in the way"):
        fl.maintain(A @ quotient(B, C), INPUTS, engine=engine, mutable=[mutable])


@ways
def test_it_follows_a_size_that_grows(quotient, engine):
    live = fl.maintain(y.T @ y + quotient(fl.eye(1), n * fl.eye(1)), {y: [1]}, engine=engine)
    for height in (2, 3, 4):
        live.append_rows({y: [1]})
        assert height * live[0, 0] == height**2 + 1
