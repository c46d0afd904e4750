"""The examples in the README and the docs, and the notebooks, all run."""

import re
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pytest
import xarray as xr
from nbclient import NotebookClient

from smoothx._calls import catalogue

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def write_mdio_layout(path):
    live = np.arange(30).reshape(5, 6) % 7 > 0
    amplitude = np.where(live[..., None], np.ones(20, "f4"), np.nan)
    variables = {
        "amplitude": (("inline", "crossline", "time"), amplitude),
        "trace_mask": (("inline", "crossline"), live),
    }
    xr.Dataset(variables, {"time": 4 * np.arange(20, dtype="i4")}).chunk(4).to_zarr(path)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    scope = {}
    for example in examples(page):
        if "survey.mdio" in example:
            write_mdio_layout("survey.mdio")
        if "survey.sgy" in example:
            shutil.copy(request.getfixturevalue("real_files") / "f3-withdead.sgy", "survey.sgy")
        exec(compile(example, page.name, "exec"), scope)
    assert "smoothx" in scope


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_show_their_plots(path, tmp_path):
    def plots(notebook):
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
        return sum("image/png" in output.get("data", {}) for output in outputs)

    notebook = nbformat.read(path, 4)
    stored = plots(notebook)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert plots(notebook) == stored > 0


def test_the_table_of_what_each_filter_takes_is_true():
    text = (ROOT / "docs" / "README.md").read_text().partition("## What each one takes")[2]
    rows = [
        line.split(" | ") for line in text.partition("\n## ")[0].splitlines() if line[:3] == "| `"
    ]
    said = {name: row[1:] for row in rows for name in re.findall(r"`(\w+)`", row[0])}
    assert set(said) == {each.title for each in catalogue.DEFINITIONS}
    for each in catalogue.DEFINITIONS:
        has = [catalogue.has(each, feature) for feature in ("positions", "sphere", "stream")]
        assert [cell.startswith("yes") for cell in said[each.title]] == has, each.title
