"""The shape of the package: no import circles, and nothing inner on show."""

import ast
import graphlib
import inspect
import re
from collections import Counter

import formulab as fl
from tests.conftest import ROOT

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.glob("formulab/**/*.py")
}


def imported(path):
    """Yield every module that a file imports, for types alone and inside functions too."""
    for statement in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            assert statement.level == 0, f"{path} has a relative import"
            for alias in statement.names:
                whole = f"{statement.module}.{alias.name}"
                yield whole if whole in MODULES else statement.module


def test_no_import_circles():
    graph = {name: set(imported(path)) & MODULES.keys() for name, path in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES) > 100


def test_only_the_top_module_imports_by_name():
    """An import by name could hide a circle. The top module uses one to load the upper layers late."""
    by_name = {
        name
        for name, path in MODULES.items()
        if re.search("import_module|__import__", path.read_text("utf-8"))
    }
    assert by_name == {"formulab"}


def test_a_class_name_has_one_meaning():
    sources = (path.read_text("utf-8") for path in MODULES.values())
    counts = Counter(name for source in sources for name in re.findall(r"^class _?(\w+)", source, re.M))
    assert [name for name, count in counts.items() if count > 1] == []


def test_tab_completion_shows_the_public_members_only():
    def shown(value):
        return {name for name in dir(value) if not name.startswith("_")}

    A = fl.symbol("A", 2, 2)
    assert (
        shown(A @ A.inv()) == shown(fl.Formula) == shown(A) - {"name", "diagonal", "symmetric", "orthogonal"}
    )
    assert not shown(fl.Formula) & {"operands", "left", "fields"}


def test_public_parameters_have_types():
    for package in (fl, fl.engines, fl.applications):
        for value in (getattr(package, name) for name in package.__all__):
            members = [x for name, x in inspect.getmembers(value) if name[0] != "_" or name == "__init__"]
            for function in filter(inspect.isfunction, members if inspect.isclass(value) else [value]):
                types = [str(p.annotation) for p in inspect.signature(function).parameters.values()]
                generated = function.__name__ == "__init__" and hasattr(value, "__dataclass_fields__")
                assert generated or not any(re.search(r"(^|\| )Any\b", text) for text in types), function
