"""Random stories for `maintain`: a formula, and a script of calls with the oracle's answer to each.

A story is written with the oracle alone, before formulab sees any of it.
"""

import pickle
import random
from dataclasses import dataclass, field

import pytest

import formulab as fl
from formulab.constructions.lowering import check_maintainable
from tests.dynamic.test_against_oracle import restoring
from tests.oracle import Plain, field_of, same, scalars
from tests.strategies import BOTH, DIMENSIONS, LEAVES, ONE, Case, any_tree

N, M = ("n",), ("m",)
UPDATES = ("set_entry", "set_row", "set_column", "add_product", "set_input", "append_rows")
QUERIES = ("value", "entry", "row", "column", "submatrix", "trace", "det", "rank")
UNSCHEDULED = ("trace", "det", "rank")


def lengthenable(tree):
    """Rewrite the inputs of a tree, so that n is the height of some and the width of diagonals alone."""
    kind, *rest = tree
    if kind == "block":
        return kind, [[lengthenable(cell) for cell in row] for row in rest[0]]
    if kind not in LEAVES:
        arity = 2 if kind in ("+", "-", "@", "times", "kron", "hadamard") else 1
        return kind, *map(lengthenable, rest[:arity]), *rest[arity:]
    rows, columns, letter = rest
    if kind == "constant":  # One whose size has n in it could not grow.
        return lengthenable(("symbol", *rest)) if "n" in rows + columns else tree
    if kind in ("eye", "zeros", "ones", "size") or "n" not in rows + columns:
        return tree
    if BOTH in (rows, columns):
        return lengthenable(("block", [[("symbol", (r,), (c,), letter) for c in columns] for r in rows]))
    if rows == columns and kind != "diagonal":
        tall = "symbol", N, M, letter
        return "+", ("eye", N, N, letter), ("@", tall, ("T", tall))
    return ("T", ("symbol", N, rows, letter)) if rows != N else tree


def draw_tall(source, width):
    """Draw a formula with n rows, mostly of the plain forms that data takes."""
    data = "symbol", N, width, source.choice("AB")
    ones = "ones", N, width, "A"
    weighted = "@", (source.choice(["diagonal", "eye", "ones"]), N, N, "A"), data
    shifted = "-", data, ("@", ("ones", N, ONE, "A"), any_tree(source, ONE, width, 0))
    return source.choice(
        [data] * 4 + [ones, ("+", data, ones), weighted, shifted, any_tree(source, N, width, 1)]
    )


def draw_scalar(source):
    """Draw a 1×1 formula, mostly one that has no input and yet depends on n."""
    size = "size", ONE, ONE, N
    square = "*", (source.choice(["eye", "ones"]), N, N, "A"), 2
    count = "@", ("ones", ONE, N, "A"), ("ones", N, ONE, "A")
    sized = [size, ("inv", size), ("trace", square), ("det", square), count]
    return source.choice([*sized, any_tree(source, ONE, ONE, 1), any_tree(source, ONE, ONE, 2)])


def draw_tree(source, growing):
    """Half of the formulas that grow sum over their rows, since only those can avoid a new start."""
    if growing and source.random() < 0.5:
        side = source.choice([M, ONE])
        tree = "@", ("T", draw_tall(source, side)), draw_tall(source, side)
        if source.random() < 0.7:
            tree = "times", draw_scalar(source), tree
        if source.random() < 0.6:
            tree = (
                "+",
                tree,
                ("times", draw_scalar(source), any_tree(source, side, side, source.randrange(3))),
            )
        if source.random() < 0.3:
            tree = "inv", tree
    else:
        rows = source.choice(DIMENSIONS)
        tree = any_tree(source, rows, source.choice([rows, *DIMENSIONS]), source.choice([2, 3, 3, 4]))
    return lengthenable(tree) if growing else tree


def frozen_inputs(formula):
    """Name the inputs that cannot be mutable, such as those under a determinant."""
    frozen = set()
    for name in formula.symbols:
        try:
            check_maintainable(formula, [name])
        except fl.UsageError:
            frozen.add(name)
    return frozen


@dataclass
class Call:
    """An update or a query. A query's answer is checked, unless the call must be refused."""

    method: str
    arguments: tuple
    step: tuple | None = None
    refused: bool = False
    answer: object = None


@dataclass
class Group:
    """A `with` block. It ends as "kept", "refused", "abandoned" (by an exception) or "supposed"."""

    ending: str
    script: list = field(default_factory=list)


class Abandoned(Exception):
    pass


class Story:
    def __init__(self, seed, order, *, scheduled=False, lengths=(0, 1, 2, 2, 3, 3)):
        self.source = source = random.Random(seed)
        self.order, self.scheduled = order, scheduled
        growing = not scheduled and source.random() < 0.6
        for _ in range(6):  # Now and then a formula that has no value is left in.
            self.sizes = {"n": source.choice(lengths), "m": source.choice(lengths)}
            fixed = not growing and source.random() < 0.4
            tree = draw_tree(source, growing)
            self.case = case = Case(tree, self.sizes, order, source, fixed, scalar_constants=True)
            self.inputs = case.inputs
            self.executable = self.value() is not None
            if self.executable or source.random() < 0.1:
                break
        self.tall = [name for name in case.inputs if growing and name.split("_")[1] == "n"]
        frozen = frozen_inputs(case.formula)
        self.tall = self.tall if frozen.isdisjoint(self.tall) else []
        wanted = [name for name in case.inputs if name in self.tall or source.random() < 0.85]
        self.mutable = [name for name in wanted if name not in frozen]
        self.script = self.draw_script(8, depth=0, batched=False) if self.executable else []

    def value(self):
        return self.case.expected(self.inputs)

    def state(self):
        return self.inputs, self.case.sizes

    def restore(self, state):
        self.inputs, self.case.sizes = state

    def draw_script(self, length, depth, batched):
        script = []
        for _ in range(length):
            chance = self.source.random()
            if chance < 0.25 and depth < (1 if self.scheduled else 2):
                script += self.draw_group(depth, batched)
            elif chance < 0.3 and not self.scheduled and self.value() is not None:
                script.append(Call("reset" if depth else self.source.choice(["reset", "pickle"]), ()))
            else:
                script += self.draw_update(batched)
            for _ in range(self.source.choice([0, 0, 1] if batched else [0, 1, 2, 3])):
                script += self.draw_query()
        return script

    def draw_group(self, depth, batched):
        before, ending = self.state(), self.source.choice(["kept", "kept", "abandoned", "supposed"])
        script = self.draw_script(self.source.randint(1, 3), depth + 1, batched or ending != "supposed")
        if ending == "kept" and not batched and self.value() is None:
            ending = "refused"
        if ending == "kept":
            return [Group(ending, script)]
        self.restore(before)
        return [Group(ending, script), *self.passing_over(script)]

    def passing_over(self, undone):
        """Calls that were undone use up no steps of a schedule, so repeat them to no effect."""
        calls = []
        for call in undone if self.scheduled else ():
            if call.method in QUERIES:
                calls.append(self.query(call.method, call.arguments))
            elif not call.refused:
                calls.append(self.without_effect(call))
        return calls

    def without_effect(self, call):
        if call.method == "set_input":
            return Call(call.method, (call.arguments[0], self.inputs[call.arguments[0]].matrix()), call.step)
        return Call(call.method, restoring(self.inputs, (call.method, *call.arguments))[1:], call.step)

    def draw_update(self, batched):
        before, kind = self.state(), self.source.choice(UPDATES)
        names = [name for name in self.mutable if 0 not in self.inputs[name].shape]
        if self.tall and (kind == "append_rows" or not names or self.source.random() < 0.25):
            call = self.draw_rows()
        elif names:
            kind = "set_entry" if kind == "append_rows" else kind
            written, step, self.inputs = self.case.update(self.inputs, self.source.choice(names), kind)
            call = Call(written[0], written[1:], step)
        else:
            return []
        if batched or self.value() is not None:
            return [call]
        call.refused = True
        self.restore(before)
        return [call, self.without_effect(call)] if self.scheduled else [call]

    def draw_rows(self):
        count, given, self.inputs = self.source.choice([1, 1, 1, 2, 0]), {}, dict(self.inputs)
        for name in self.tall:
            old = self.inputs[name]
            if name[0] == "D":
                new = self.case.random(count, 1)
                entries = [[row[i]] for i, row in enumerate(old.tolist())] + new.tolist()
                self.inputs[name] = Plain.of(self.order, entries, (len(entries), 1)).diag()
            else:
                new = self.case.random(count, old.shape[1])
                self.inputs[name] = Plain.block([[old], [new]])
            given[name] = new.matrix()
        self.case.sizes = self.case.sizes | {"n": self.case.sizes["n"] + count}
        return Call("append_rows", (given,))

    def draw_query(self):
        method, value = self.source.choice(QUERIES), self.value()
        if value is None:  # Inside a batch. The query is refused, and the batch goes on.
            return [] if self.scheduled else [Call(self.source.choice(["value", "rank"]), (), refused=True)]
        height, width = value.shape
        if not (height and width) or (method in ("trace", "det") and height != width):
            return [self.query(self.source.choice(["value", "rank"]), ())]
        rows, columns = (self.source.choices(range(n), k=self.source.randint(1, 3)) for n in value.shape)
        places = {"entry": (rows[0], columns[0]), "row": (rows[0],), "column": (columns[0],)}
        return [self.query(method, (places | {"submatrix": (rows, columns)}).get(method, ()))]

    def query(self, method, places):
        value = self.value()
        rows, columns = map(range, value.shape)
        match method:
            case "value":
                answer = value
            case "entry":
                answer = scalars(self.order).number(value.rows[places[0]][places[1]])
            case "row":
                answer = value.part(places, columns)
            case "column":
                answer = value.part(rows, places)
            case "submatrix":
                answer = value.part(*places)
            case _:
                answer = getattr(value, method)()
        return Call(method, places, None if method in UNSCHEDULED else (method, *places), answer=answer)

    def schedule(self):
        kept = [each.script if isinstance(each, Group) else [each] for each in self.script if lasts(each)]
        return [call.step for calls in kept for call in calls if call.step and not call.refused]

    def check(self, engine, method="compact"):
        """Play the script on a maintained formula."""
        options = {"engine": engine, "method": method, "sizes": self.sizes, "mutable": self.mutable}
        options["schedule"] = self.schedule() if self.scheduled else None
        arguments = self.case.formula, self.case.matrices(), field_of(self.order)
        if not self.executable:
            with pytest.raises(fl.NotExecutableError):
                fl.maintain(*arguments, **options)
            return
        live = play(fl.maintain(*arguments, **options), self.script)
        assert all(same(live.input(name), value) for name, value in self.inputs.items())
        assert self.scheduled or same(live.value(), self.value())


def lasts(item):
    return isinstance(item, Call) or item.ending == "kept"


def play(live, script):
    for item in script:
        if isinstance(item, Group):
            play_group(live, item)
        elif item.method == "pickle":
            live = pickle.loads(pickle.dumps(live))
        elif item.refused:
            with pytest.raises(fl.NotExecutableError):
                getattr(live, item.method)(*item.arguments)
        else:
            found = getattr(live, item.method)(*item.arguments)
            assert same(found, item.answer) if isinstance(item.answer, Plain) else found == item.answer, item
    return live


def play_group(live, group):
    played = False

    def inside():
        nonlocal played
        with live.suppose() if group.ending == "supposed" else live.batch():
            play(live, group.script)
            played = True
            if group.ending == "abandoned":
                raise Abandoned

    if group.ending in ("kept", "supposed"):
        inside()
    else:
        with pytest.raises(Abandoned if group.ending == "abandoned" else fl.NotExecutableError):
            inside()
    assert played
