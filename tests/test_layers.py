"""Imports point one way: down the table in docs/architecture.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "smoothx"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from (name.split(".")[0] for name in names)


def test_a_module_imports_only_those_listed_after_it():
    page = (ROOT / "docs" / "architecture.md").read_text()
    order = re.findall(r"^\|[^|]*\| `(_\w+)/?` \|", page, re.MULTILINE)
    assert set(order) == {path.stem for path in PACKAGE.glob("_[a-z]*")}
    for position, name in enumerate(order[:-1]):
        assert not set(imports(PACKAGE / f"{name}.py")) & set(order[:position]), name


def test_kernels_know_nothing_above_them():
    for path in (PACKAGE / "_kernels").glob("*.py"):
        above = {name for name in imports(path) if re.match("_[a-z]|xarray|dask|smoothx", name)}
        assert not above, path.name
