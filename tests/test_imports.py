"""Imports point one way: down the folders."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "smoothx"
LAYERS = ["__init__", "_stream", "_xarray", "_functions", "_dask", "_engine", "_simd", "_core"]


def imported(path):
    """The layers and the other packages that a module imports."""
    package = path.relative_to(PACKAGE.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = list(package[: len(package) + 1 - node.level]) if is_relative(node) else []
            for alias in node.names:
                name = ".".join(filter(None, [*start, getattr(node, "module", None), alias.name]))
                yield name.removeprefix("smoothx.").split(".")[0]


def is_relative(node):
    return getattr(node, "level", 0) > 0


@pytest.mark.parametrize(
    "path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: str(path.relative_to(PACKAGE))
)
def test_a_module_imports_only_its_own_layer_and_those_below(path):
    folder = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    depth = LAYERS.index("_engine" if folder == "_filters" else folder)
    forbidden = {"smoothx", *LAYERS[:depth]}
    if depth > LAYERS.index("_xarray"):
        forbidden.add("xarray")
    assert not forbidden & set(imported(path))


def test_imports_are_seen():
    assert {"xarray", "_xarray", "_core"} <= set(imported(PACKAGE / "_stream" / "smoother.py"))
    assert {"_engine", "_core"} <= set(imported(PACKAGE / "_filters" / "poles" / "carries.py"))
