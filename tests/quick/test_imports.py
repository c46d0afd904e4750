"""The rules of the folders: imports point down, and each thing is known in one place."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

from smoothx._calls.catalogue import DEFINITIONS

PACKAGE = Path(__file__).parents[2] / "smoothx"
LAYERS = ["__main__", "_cli", "__init__", "_filters", "_stream", "_labels", "_calls", "_dask"]
LAYERS += ["_engine", "_simd", "_core"]
ONLY_IN = {
    r"llvmlite|numba\.extending\.(intrinsic|lower_builtin)": "_simd/",
    r"numba\.(core|np|cpython)": "_simd/numba_private.py",
    r"dask(\.\w+)*\.(_\w+|MaterializedLayer|overlap_internal)": "_dask/dask_private.py",
}
MODULES = {path.relative_to(PACKAGE).as_posix(): path for path in sorted(PACKAGE.rglob("*.py"))}


def imported(module):
    """The full names that a module imports, with ours counted from inside the package."""
    package = ["smoothx", *module.split("/")[:-1]]
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level = getattr(node, "level", 0)
            start = package[: len(package) + 1 - level] if level else []
            for alias in node.names:
                name = ".".join(filter(None, [*start, getattr(node, "module", None), alias.name]))
                yield name.removeprefix("smoothx.")


@pytest.mark.parametrize("module", MODULES)
def test_a_module_imports_only_what_its_folder_may(module):
    folder, names = module.split("/")[0].removesuffix(".py"), list(imported(module))
    depth = LAYERS.index(folder)
    forbidden = {"smoothx", *LAYERS[:depth]}
    forbidden |= {"xarray"} if depth > LAYERS.index("_labels") else set()
    assert not forbidden & {name.split(".")[0] for name in names}
    for pattern, home in ONLY_IN.items():
        assert module.startswith(home) or not [name for name in names if re.match(pattern, name)]


@pytest.mark.parametrize("module", [name for name in MODULES if name.endswith("kernels.py")])
def test_kernels_import_only_what_the_compile_cache_watches(module):
    family = module.rpartition("/")[0].replace("/", r"\.")
    ours = [name for name in imported(module) if name.split(".")[0] in LAYERS]
    assert [name for name in ours if not re.match(rf"_simd\.|{family}\.\w*kernels", name)] == []


def names_compared(source):
    tests = (n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Compare | ast.MatchValue))
    constants = {n.value for test in tests for n in ast.walk(test) if isinstance(n, ast.Constant)}
    return constants & {each.title for each in DEFINITIONS}


def test_nothing_branches_on_the_name_of_a_filter():
    assert names_compared("if name in ('box', 'other') or kind == 'std': pass") == {"box", "std"}
    assert [name for name, path in MODULES.items() if names_compared(path.read_text())] == []


def test_imports_are_seen():
    assert {"xarray", "_labels.storage", "_core.arrays"} <= set(imported("_stream/records.py"))
    for pattern, home in ONLY_IN.items():
        names = (name for module in MODULES if module.startswith(home) for name in imported(module))
        assert any(re.match(pattern, name) for name in names)


def test_there_are_no_circles_of_imports():
    names = {m: m.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for m in MODULES}
    known = set(names.values())

    def home(name):
        return name if name in known else name.rpartition(".")[0]

    graph = {
        name: set(map(home, imported(module))) & known - {name} for module, name in names.items()
    }
    assert "_engine.seam" in graph["_engine.plan"]
    graphlib.TopologicalSorter(graph).prepare()


def test_shared_code_names_no_keyword_of_one_family():
    own = {
        "floor",
        "q",
        "envelope",
        "robust",
        "per",
        "deriv",
        "threshold",
        "halflife",
        "keep_faults",
    }
    for name in (name for name in MODULES if not name.startswith(("_filters", "_cli", "_simd"))):
        nodes = ast.walk(ast.parse(MODULES[name].read_text()))
        assert not own & {n.value for n in nodes if isinstance(n, ast.Constant)}, name
