"""Scanning many numbers at once gives what reading word by word gives, and what `Fraction` does."""

import io
import random
import tracemalloc
import warnings
from fractions import Fraction

import numpy as np
import pytest

import formulab as fl
from formulab.files.numerals import scanner
from formulab.files.table import rows as table_rows

FIELDS = [fl.QQ] * 6 + [fl.GF(q) for q in (2, 5, 9, 256, 65521, 2**61 - 1, 2**64 - 59, 2**127 - 1)]
EDGES = [
    str(sign * (n + d)) for n in (2**53, 10**18, 2**63, 10**19, 2**64) for d in (-1, 0, 1) for sign in (1, -1)
]
EXACT = [
    *EDGES,
    *(f"{edge[:k]}.{edge[k:]}" for edge in EDGES for k in (1, 9, 25)),
    *(f"{edge}/{edge[1:]}1" for edge in EDGES),
    *[
        "+7",
        "-0",
        "007",
        "0" * 30 + "1",
        "5.",
        "-.5",
        "+.5e+1",
        "1E-3",
        "1e007",
        "9e18",
        "93e17",
        "0e999",
        "1e-999",
    ],
    *[
        "0.00012345678901234567",
        "0." + "0" * 25,
        "1e1000",
        "9" * 300,
        "9" * 601,
        "0/5",
        "-6/4",
        "1/" + "7" * 30,
    ],
]
ODD = [
    *[
        "",
        " ",
        "1 ",
        "\t2",
        "1 2",
        "1 1/2",
        "1 / 3",
        "1/-3",
        "1/0",
        "/3",
        "3/",
        "1/2/3",
        "1.5/2",
        "1/2e3",
        "1d2",
    ],
    *[
        "-",
        ".",
        "+-1",
        "1-",
        "1-2",
        "e5",
        "1e",
        "1e+",
        "1e5.0",
        "1e2-3",
        "1.2.3",
        "1,5",
        "1,234",
        "1.234",
        "1_0",
    ],
    *[
        "nan",
        "inf",
        "x",
        "0x1f",
        "#N/A",
        "%",
        "−3",
        "٣",
        "\xa04",
        "5\x0b",
        "1'000",
        "1e999999999",
        "1\x052",
        "1%5",
    ],
    *['"3"', '"1,5"', '" 4 "', '"', '""', '"a\nb"', '"1"2'],
]
STYLES = [
    lambda r: str(r.randint(0, 1)),
    lambda r: str(r.randint(-9, 9)),
    lambda r: str(r.randrange(10 ** r.randint(1, 21))),
    lambda r: f"{r.gauss(0, 9):.3f}",
    lambda r: f"{r.gauss(0, 9):.2f}".replace(".", ","),
    lambda r: f"{r.gauss(0, 1) * 10 ** r.randint(-9, 25):.18e}",
    lambda r: f"{r.randint(0, 9):.18e}",
    lambda r: repr(r.random() / 99),
    lambda r: str(Fraction(r.randint(-9, 9), r.randint(1, 4))),
    lambda r: r.choice(EXACT),
]


def words(r, count):
    style = r.choice(STYLES)
    found = [style(r) for _ in range(count)]
    for _ in range(r.choice([0, 0, 1, 1, 2]) if found else 0):
        found[r.randrange(count)] = r.choice(r.choice([EXACT, ODD]))
    return found


def random_table(r):
    height, width, delimiter = r.randint(1, 6), r.choice([1, 2, 3, 5, 8]), r.choice(",,,;;\t |")
    cells = words(r, height * width)
    rows = [cells[i * width : (i + 1) * width] for i in range(height)]
    if r.random() < 0.3:
        rows.insert(0, [r.choice(["c{}", "{}", '"V{}"']).format(j) for j in range(width)])
    if r.random() < 0.3:
        label = r.choice(["r{}", "{}", '"{}"', '"a, {}"', ""])
        rows = [[label.format(i) if i or r.random() < 0.5 else "", *row] for i, row in enumerate(rows)]
    cell, end = r.choice(["{}"] * 5 + [" {}", "{:>7} ", '"{}"']), r.choice(["", "", "", delimiter])
    lines = [delimiter.join(map(cell.format, row)) + end for row in rows]
    if r.random() < 0.3:
        lines.insert(r.randint(0, len(lines)), r.choice(["", "# note", "Title 1 2", delimiter * width, "1"]))
    choices = {"delimiter": delimiter, "decimal": r.choice(".,"), "header": r.randint(0, 1), "labels": True}
    options = {name: value for name, value in choices.items() if r.random() < 0.12}
    return lines, options | ({"empty": r.choice([0, "1/3"])} if r.random() < 0.2 else {})


def random_market(r):
    n, sparse = r.randint(1, 5), r.random() < 0.6
    kind = r.choice(["real"] * 4 + ["integer", "pattern" if sparse else "rational"])
    symmetry, first = r.choice([("general", -9), ("general", -9), ("symmetric", 0), ("skew-symmetric", 1)])
    m = n + r.randint(0, 2) * (symmetry == "general")
    places = [(i + 1, j + 1) for j in range(n) for i in range(m) if i - j >= first]
    if sparse:
        places = r.sample(places, r.randint(0, len(places)))
        for _ in range(r.choice([0, 0, 1, 2])):
            places.append(
                (r.randint(1, m), r.choice([r.randint(1, n)] * 12 + [0, 9, "+1", "1.0", "0" * 20 + "1"]))
            )
    gap, margin = r.choice([" ", " ", "\t", "   "]), r.choice(["", "", " "])
    lines = [
        margin + gap.join([*map(str, place * sparse), *[word] * (kind != "pattern")]) + margin
        for place, word in zip(places, words(r, len(places)), strict=True)
    ]
    if r.random() < 0.3:
        lines.insert(r.randint(0, len(lines)), r.choice(["", " % é 1", "%", "1 1", "\x0c"]))
    lines = lines[: -1 if r.random() < 0.05 else None]
    banner = f"%%MatrixMarket matrix {'coordinate' if sparse else 'array'} {kind} {symmetry}"
    return [banner, "% note", f"{m} {n}" + f" {len(places)}" * sparse, *lines], {}


def outcome(make, seed):
    """Return the matrix or the error for a random file, and its warnings."""
    r = random.Random(seed)
    lines, options = make(r)
    newline = r.choice(["\n", "\n", "\r\n", "\r"])
    data = (newline.join(lines) + newline * r.randint(0, 2)).encode(
        r.choice(["utf-8", "utf-8-sig", "utf-16"])
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            matrix = fl.read_matrix(io.BytesIO(data), r.choice(FIELDS), **options)
            result = matrix.shape, matrix.tolist()
        except fl.FormulabError as error:
            result = type(error).__name__, str(error)
    return result, [str(warning.message) for warning in caught]


def scan_everything(monkeypatch, chunk=2**18):
    monkeypatch.setattr(scanner, "_FEWEST_CHARACTERS", 0)
    monkeypatch.setattr(scanner, "CHUNK_SIZE", chunk)
    monkeypatch.setattr(table_rows, "_FEWEST_LAZY_CELLS", 1)


@pytest.mark.parametrize("make", [random_table, random_market])
def test_both_paths_agree(monkeypatch, make):
    monkeypatch.setattr(scanner, "_FEWEST_CHARACTERS", 10**9)
    monkeypatch.setattr(table_rows, "_FEWEST_LAZY_CELLS", 10**9)
    expected = [outcome(make, seed) for seed in range(600)]
    for seed, general in enumerate(expected):
        scan_everything(monkeypatch, [2**18, 40][seed % 2])
        assert outcome(make, seed) == general, seed
    assert 200 < sum(isinstance(result[0], tuple) for result, _ in expected) < 500
    assert any(notes for _, notes in expected)


def test_plain_numbers_at_the_edges_of_a_word(monkeypatch):
    scan_everything(monkeypatch)
    for group in [EXACT, *([word, "1"] for word in EXACT)]:
        assert fl.read_matrix(io.StringIO("\t".join(group))).tolist() == [list(map(Fraction, group))]
    kinds = scanner.WordScanner("\0".join([*EXACT, ""]).encode()).numbers().kinds
    assert [word for word, kind in zip(EXACT, kinds, strict=True) if kind == scanner.UNREAD] == [
        "1e1000",
        "9" * 601,
    ]


@pytest.mark.parametrize("p", [2, 5, 2**31 - 1, 2**32 + 15, 2**63 - 25, 2**63 + 29, 2**64 + 13])
def test_residues_at_the_edges_of_a_word(p):
    for word in EXACT:
        number, file = Fraction(word), io.StringIO("\t".join([word] * 200))
        if number.denominator % p:
            assert (
                fl.read_matrix(file, fl.GF(p))[0, 0] == number.numerator * pow(number.denominator, -1, p) % p
            )
        else:
            with pytest.raises(fl.FieldError, match=r"entry \(0, 0\).*divides by zero"):
                fl.read_matrix(file, fl.GF(p))


@pytest.mark.parametrize("head", ["", "%%MatrixMarket matrix array real general\n300 1\n"])
def test_limits_hold_for_scanned_numbers(head):
    for limit, word in [({"file_bytes": 10_000}, "1e900"), ({"digits": 50}, "1e60")]:
        with fl.limits(**limit), pytest.raises(fl.LimitError, match=next(iter(limit))):
            fl.read_matrix(io.StringIO(head + f"{word}\n" * 300))


@pytest.mark.parametrize("format", ["csv", "mtx"])
def test_one_odd_cell_costs_no_object_for_the_others(format):
    numbers, file = np.random.default_rng(0).integers(1, 7, (300, 300)), io.StringIO()
    numbers[250, 200] = 8
    fl.write_matrix(fl.QQ.matrix(numbers), file, format=format)
    start, _, end = file.getvalue().rpartition(",8," if format == "csv" else " 8\n")
    file = io.StringIO(start + (",−1/3," if format == "csv" else " −3\n") + end)
    tracemalloc.start()
    matrix = fl.read_matrix(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    expected = numbers.tolist()
    expected[250][200] = Fraction(-1, 3) if format == "csv" else -3
    assert matrix.tolist() == expected
    assert peak < 100 * numbers.size


def test_groups_of_thousands_cost_no_lasting_object(monkeypatch):
    monkeypatch.setattr(scanner, "CHUNK_SIZE", 2**12)
    cents = np.random.default_rng(0).integers(-(10**8), 10**8, (100, 100)).tolist()
    text = "".join(";".join(f"{x / 100:,.2f}" for x in row) + "\n" for row in cents)
    file = io.StringIO(text.translate(str.maketrans(",.", ".,")))
    tracemalloc.start()
    matrix = fl.read_matrix(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert matrix.tolist() == [[Fraction(x, 100) for x in row] for row in cents]
    assert peak < 150 * 100**2
