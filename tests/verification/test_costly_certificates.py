"""Small certificate files that ask for much work are refused, within caps on memory and CPU time."""

import gzip
import io
import json
import subprocess
import sys

import gmpy2
import pytest

import formulab as fl
from formulab.__main__ import main
from tests.conftest import ROOT

QQ = {"characteristic": "0", "polynomial": None}
N = [{"n": 1}, 0]
ONE = {"rows": 1, "columns": 1, "entries": ["1"]}
NO_STEPS = {
    "expansion": {},
    "entries": {},
    "derivation": [{"steps": [], "conclusions": [[]]}],
    "subspaces": {"layouts": None, "steps": [], "embedding": None},
}
FILES = {}


class Draft:
    """A certificate under construction. Calling it adds a formula, and returns its place."""

    def __init__(self):
        self.rows, self.inputs, self.sizes = [], {}, {"n": 1}

    def __call__(self, *row):
        self.rows.append(list(row))
        return len(self.rows) - 1

    def input(self, name, rows=N, columns=N, value=ONE):
        self.inputs[name] = value
        return self("input", name, rows, columns, [])

    def repeated(self, count, step, start):
        for _ in range(count):
            start = step(start)
        return start

    def file(self, lhs, rhs=None, method="expansion", proof=None, assume=(), field=QQ, witness_field=None):
        return {
            "format": "formulab certificate",
            "version": 1,
            "field": field,
            "formulas": self.rows,
            "claim": {"lhs": lhs, "rhs": lhs if rhs is None else rhs, "assume": list(assume)},
            "witness": {"field": witness_field or field, "sizes": self.sizes, "inputs": self.inputs},
            "modulus": "0",
            "divisors": "1",
            "ordered": False,
            "method": method,
            "proof": NO_STEPS[method] if proof is None else proof,
        }

    def derivation(self, steps, lhs=None, **options):
        lhs = self.input("A") if lhs is None else lhs
        return self.file(lhs, None, "derivation", [{"steps": steps, "conclusions": [[]]}], **options)

    def long_numbers(self, size, exponent):
        """(3 I)^exponent."""
        return self("power", self("scaled", "3", self("identity", size)), str(exponent))


def costly(build):
    FILES[build.__name__] = build
    return build


def costly_by(*methods):
    """Register a pair of sides once for each method."""

    def register(sides):
        for method in methods:
            FILES[f"{sides.__name__}-{method}"] = lambda f, method=method: f.file(*sides(f), method)

    return register


def prime_field(p):
    return {"characteristic": str(gmpy2.mpz(p)), "polynomial": None}


@costly
def product_of_long_numbers(f):
    x = f("product", f.long_numbers(60, 10**6), f("ones", 60, 60))
    square = f("product", x, x)
    return f.file(square, assume=[[square, square]])


@costly
def pseudo_inverse_of_long_numbers(f):
    return f.file(f("pinv", f("sum", f.long_numbers(20, 50000), f("ones", 20, 20))))


@costly
def power_by_expansion(f):
    a = f.input("A")
    power = f("power", a, "7" * 3000)
    return f.file(f("product", power, a), f("product", a, power))


@costly
def wide_block(f):
    return f.file(f("block", [[f.input("A")] * 8000]))


@costly
def long_partition(f):
    return f.derivation([["partition", [{"n": 8000}, 0], 0, [N] * 8000]])


@costly
def nested_inverses(f):
    return f.file(f.repeated(20000, lambda x: f("inverse", x), f.input("A")))


@costly
def empty_lists(f):
    return b"[" + b"[]," * 80_000_000 + b"[]]"


def assumed_at_long_numbers(kind):
    def build(f):
        dense = f("sum", f.long_numbers(40, 30000), f("ones", 40, 40))
        x = f("power", dense, "1000") if kind == "power" else f(kind, dense)
        return f.file(x, assume=[[x, x]])

    return build


FILES |= {f"long_{kind}": assumed_at_long_numbers(kind) for kind in ("inverse", "det", "power")}


@costly
def long_multiple(f):
    x = f("multiple", f.long_numbers(1, 10**6), f("ones", 1000, 1000))
    return f.file(x, assume=[[x, x]])


@costly
def long_scaled(f):
    x = f("scaled", "7" * 500_000, f("ones", 1000, 1000))
    return f.file(x, assume=[[x, x]])


@costly
def long_diagonal(f):
    column = f("product", f.long_numbers(10**5, 10**6), f("ones", 10**5, 1))
    x = f("trace", f("diag", column))
    return f.file(x, assume=[[x, x]])


@costly
def determinant_of_a_diagonal(f):
    x = f("det", f.long_numbers(1000, 10**6))
    return f.file(x, assume=[[x, x]])


@costly
def exponent_of_a_million_digits(f):
    return f.file(f("power", f("identity", 1), "7" * 999_999))


@costly
def constant_step(f):
    x = f("product", f.long_numbers(60, 10**6), f("ones", 60, 60))
    return f.derivation([["constant", f("product", x, x)]], f("constant", ONE))


@costly
def unrelated_denominators(f):
    entries = [f"1/{10**12 + k}" for k in range(40000)]
    return f.file(f("constant", {"rows": 200, "columns": 200, "entries": entries}))


@costly
def numbers_with_one_hash(f):
    a = f.input("A")
    return f.file([f("scaled", str(k * (2**61 - 1)), a) for k in range(1, 60000)][-1])


@costly
def large_prime(f):
    return f.file(f.input("A"), field=prime_field(2**19937 - 1))


@costly
def large_extension(f):
    polynomial = ["1" if k in (0, 32, 521) else "0" for k in range(521, -1, -1)]
    return f.file(f.input("A"), field={"characteristic": "2", "polynomial": polynomial})


@costly
def power_in_a_large_field(f):
    return f.file(f("power", f("ones", 8, 8), "7" * 20000), field=prime_field(2**2203 - 1))


@costly
def power_in_an_extension(f):
    polynomial = ["1" if k in (0, 1, 127) else "0" for k in range(127, -1, -1)]
    x = f("power", f("scaled", "3", f("identity", 1)), "7" * 100_000)
    return f.file(x, field=prime_field(2), witness_field={"characteristic": "2", "polynomial": polynomial})


@costly
def many_names_in_a_size(f):
    f.sizes = {f"n{k}": 1 for k in range(20000)}
    wide = f("zero", 0, [dict.fromkeys(f.sizes, 1), 0])
    return f.file(f.repeated(20000, lambda x: f("sum", x, wide), wide))


@costly
def many_inputs_and_sizes(f):
    f.sizes = {f"n{k}": 1 for k in range(3000)}
    inputs = [f.input(f"A{name}", [{name: 1}, 0], 1) for name in f.sizes]
    return f.file(0, assume=[[x, x] for x in inputs])


@costly
def long_name(f):
    return f.file(f("block", [[f.input("A" * 10**6)] * 3000]))


@costly_by("expansion", "derivation", "subspaces")
def doubling_words(f):
    x, y = f.input("A"), f.input("B")
    for _ in range(60):
        x, y = f("product", x, f("sum", x, y)), f("product", y, f("difference", x, y))
    return x, y


@costly_by("expansion", "derivation", "subspaces", "entries")
def squared_numbers(f):
    x = f.repeated(60, lambda x: f("product", x, x), f("scaled", "3/7", f("identity", 1)))
    return x, f("sum", x, f("zero", 1, 1))


@costly_by("expansion", "derivation", "subspaces", "entries")
def nested_long_factors(f):
    x = f.repeated(60, lambda x: f("scaled", "7" * 20000, x), f.input("A", 1, 1))
    return x, f("sum", x, f("zero", 1, 1))


@costly_by("expansion", "subspaces")
def doubling_multiples(f):
    x = f("product", f.input("u", N, 1), f.input("v", 1, N))
    for k in range(40):
        x = f("sum", x, f("multiple", f.input(f"s{k}", 1, 1), x))
    return x, f("transpose", x)


@costly_by("derivation", "subspaces")
def long_power(f):
    a = f.input("A")
    return f("power", a, "7" * 3000), a


@costly_by("entries")
def long_quotient(f):
    one = top = bottom = f("identity", 1)
    for k in range(7):
        x = f.input(f"x{k}", 1, 1, {"rows": 1, "columns": 1, "entries": ["2"]})
        top = f("product", top, f("difference", f("power", x, "32"), one))
        bottom = f("product", bottom, f("difference", x, one))
    return f("product", top, f("inverse", bottom)), one


@costly_by("entries")
def long_quotient_with_every_exponent(f):
    one = top = bottom = filler = f("identity", 1)
    for k in range(7):
        x = f.input(f"x{k}", 1, 1, {"rows": 1, "columns": 1, "entries": ["2"]})
        top = f("product", top, f("difference", f("power", x, "20"), one))
        bottom = f("product", bottom, f("difference", x, one))
        filler = f("sum", filler, f("power", f("sum", x, one), "20"))
    return f("product", f("product", top, filler), f("inverse", bottom)), one


@costly_by("entries")
def many_variables(f):
    zero = {"rows": 8, "columns": 8, "entries": ["0"] * 64}
    a, b, c, d = (f.input(name, 8, 8, zero) for name in "ABCD")
    return f("det", f("product", f("sum", a, b), f("sum", c, d))), f("identity", 1)


@costly
def repeated_diagonal_laws(f):
    one, zero = f("identity", 1), f("zero", 1, 1)
    grid = f("block", [[one if i == j else zero for j in range(200)] for i in range(200)])
    return f.derivation([["commute", grid, grid]] * 50000)


@costly
def repeated_schur_complements(f):
    grid = f("block", [[f("identity", 1)] * 100] * 100)
    return f.derivation([["det block", grid, 0]] * 10000)


@costly
def repeated_small_laws(f):
    return f.derivation([["ones", 10**6, k, 2] for k in range(300_000)])


@costly
def repeated_long_words(f):
    word = f("power", f.input("B"), "30000")
    steps = [["count", N], ["sum", [["1", [word], 0, []]]]]
    return f.derivation([*steps, *[["sum", [["1", [], 1, []]]]] * 150_000])


@costly
def fine_layout(f):
    a, size = f("zero", 3000, 3000), 3000
    lemma = {"equation": [f("input", "B", size, size, []), a], "assume": [], "values": []}
    proof = {"layouts": [[size, [1] * size]], "steps": [], "embedding": None}
    return f.file(f.input("A"), None, "lemmas", [lemma | {"method": "subspaces", "proof": proof}])


@costly
def many_lemmas(f):
    a = f.input("A")
    long = f.repeated(5000, lambda x: f("sum", x, a), a)
    lemma = {"equation": [long, long], "assume": [], "method": "expansion", "proof": {}, "values": []}
    return f.file(a, None, "lemmas", [lemma] * 20000)


@costly
def elimination_of_a_long_power(f):
    power, one = f("power", f.input("A"), "7" * 100), f("identity", N)
    blocks = [[[0, 0], one], [[0, 1], f("scaled", "-1", power)], [[1, 1], one]]
    system = {"heights": [N, N], "widths": [N, N], "blocks": blocks, "row": 0, "column": 1}
    return f.file(power, system, "elimination", {"order": [0, 1], "signs": ["1", "1"]})


@costly
def long_sum(f):
    a = f.input("A")
    return f.file(f.repeated(60_000, lambda x: f("sum", x, a), a))


@costly
def many_assumptions(f):
    a = f.input("A")
    return f.file(a, assume=[[a, a]] * 100_000)


@costly
def many_formulas(f):
    a = f.input("A")
    return f.file(f.repeated(300_000, lambda x: f("sum", x, a), a))


@costly
def many_entries(f):
    a = f.input("A", value={"rows": 1500, "columns": 1500, "entries": ["1"] * 1500**2})
    f.sizes = {"n": 1500}
    x = f.repeated(2, lambda x: f("inverse", f("sum", x, f("identity", N))), a)
    return f.file(x, assume=[[x, x]])


@costly
def many_digits_outside_a_matrix(f):
    return f.file(
        f.input("A"), field={"characteristic": "2", "polynomial": ["1"] * 6_500_000}, witness_field=QQ
    )


@costly
def long_work_on_a_plain_witness(f):
    f.sizes = {"n": 1950}
    a = f.input("A", value={"rows": 1950, "columns": 1950, "entries": ["1"] * 1950**2})
    x = f.repeated(20, lambda x: f("sum", x, a), a)
    return f.file(x, assume=[[x, x]])


@costly
def many_slices(f):
    x = f("identity", 3000)
    return f.file(f("block", [[f("slice", x, k, 1, k, 1) for k in range(3000)]]))


@costly
def many_traces(f):
    x = f.input("A", 16, 16, {"rows": 16, "columns": 16, "entries": ["1"] * 256})
    traces = [f("trace", f("scaled", str(k), x)) for k in range(2, 6000)]
    return f.file(f("block", [traces]), f("zero", 1, len(traces)))


@costly
def inverses_under_a_large_prime(f):
    x = f("sum", f("identity", 100), f("ones", 100, 100))
    return f.file(f.repeated(20, lambda x: f("inverse", x), x), field=prime_field(2**4423 - 1))


@costly
def inverses_in_an_extension(f):
    polynomial = ["1" if k in (0, 74, 233) else "0" for k in range(233, -1, -1)]
    x = f.repeated(500, lambda x: f("inverse", x), f("sum", f("identity", 4), f("ones", 4, 4)))
    return f.file(x, field={"characteristic": "2", "polynomial": polynomial})


def written(name, folder):
    content = FILES[name](Draft())
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    (path := folder / f"{name}.json.gz").write_bytes(gzip.compress(data, 1))
    return path


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from formulab.__main__ import main
sys.exit(main(["check", sys.argv[1]]))
"""
QUICK = {
    "product_of_long_numbers",
    "pseudo_inverse_of_long_numbers",
    "wide_block",
    "long_partition",
    "nested_inverses",
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in FILES]
)
def test_the_command_refuses_within_the_caps(name, tmp_path):
    command = [sys.executable, "-c", CAPPED, str(written(name, tmp_path))]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert (result.returncode, "is over the limit of" in result.stderr) == (2, True), result.stderr[-500:]


@pytest.mark.parametrize("name", ["product_of_long_numbers", "power_by_expansion"])
def test_check_is_false_over_a_limit(name, tmp_path):
    certificate = fl.read_certificate(written(name, tmp_path))
    with fl.limits(entries=10**6):
        assert not certificate.check()


@pytest.mark.parametrize("step", ["inverse", "sum"])
def test_an_error_does_not_write_a_huge_formula_out(step):
    f = Draft()
    operands = 1 if step == "inverse" else 2
    x = f.repeated(5000, lambda x: f(step, *[x] * operands), f.input("A"))
    with pytest.raises(fl.ParseError, match="cannot add") as error:
        fl.read_certificate(io.StringIO(json.dumps(f.file(f("sum", x, f("identity", 2))))))
    assert len(str(error.value)) < 300


def test_json_is_measured_before_it_is_parsed():
    with fl.limits(entries=10**6), pytest.raises(fl.LimitError, match="the JSON"):
        fl.read_certificate(io.BytesIO(gzip.compress(b"[" + b"[]," * 20000)))


def test_a_valid_expansion_over_the_limit_names_it(tmp_path, capsys):
    f = Draft()
    a = f.input("A")
    power = f("power", a, "3000")
    (path := tmp_path / "proof.json").write_text(
        json.dumps(f.file(f("product", power, a), f("product", a, power)))
    )
    assert main(["check", str(path)]) == 0
    assert main(["check", str(path), "--entries", "100000"]) == 2
    assert "over the limit of 100,000 entries" in capsys.readouterr().err
