import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from vivarium_blame import Results, limits
from vivarium_blame.store.summaries import OUTPUT_FILES, TABLES

DOCS = Path(__file__).parents[1] / "docs"
MANUAL = (DOCS / "results.md").read_text(encoding="utf-8")


def test_the_tutorial_goes_from_question_to_figure():
    notebook = nbformat.read(DOCS / "tutorial.ipynb", as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code), "Store the notebook without outputs."
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": DOCS}}).execute()
    shown = [output["data"] for cell in code for output in cell.outputs if "data" in output]
    assert sum("image/png" in data for data in shown) == sum(".plot_" in cell.source for cell in code) > 0
    assert "Synthetic data" in shown[0]["text/html"]
    assert "“less_smoking” averts" in shown[0]["text/html"]


def test_the_examples_in_the_manual_run(monkeypatch):
    monkeypatch.chdir(DOCS.parent)
    names = {}
    for example in re.findall(r"(?s)```python\n(.*?)```", MANUAL):
        exec(example, names)
    total = names["whole_run"].query("disease == 'total' and measure == 'deaths'")["value"].item()
    assert names["deaths_averted"] == pytest.approx(-total)
    assert (names["results"].folder / "blame.pdf").read_bytes().startswith(b"%PDF")


def test_the_manual_names_all_that_is_public():
    members = [name for name in vars(Results) if not name.startswith("_")]
    columns = " ".join(table.columns for name, table in TABLES.items() if name != "plane").split()
    assert {*members, *OUTPUT_FILES, *columns} <= set(re.findall(r"\w[\w.]*\w", MANUAL))
    assert f"{limits.BLAME_ROWS:,} rows" in MANUAL
