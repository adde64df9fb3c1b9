"""The page "What would one BMI point be worth?" runs, and its numbers are the results'."""

import re
import shutil

import pytest

from tests.runner.projects import undrawn
from tests.test_manual import ROOT, blocks

PAGE = (ROOT / "docs/bmi.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("checkout"), {}
    for name in ("model_specifications", "artifacts"):
        shutil.copytree(ROOT / name, folder / name)
    with pytest.MonkeyPatch.context() as patch, undrawn():
        patch.chdir(folder)
        exec("".join(blocks("bmi.md", "python")), found)
    return found


def test_its_tables(names):
    gains = names["by_disease"][["deaths", "halys", "expenditure"]] * [-1, 1, 1e-6]
    rows = [
        f"| {disease} | {' | '.join(f'{value:,.0f}' for value in values)} |"
        for table in (gains, names["by_change"])
        for disease, values in table[table.any(axis=1)].iterrows()
    ]
    assert sorted(rows) == sorted(re.findall(r"(?m)^\| [a-z]+ \| \d.*", PAGE))
    assert not names["results"].warnings


def test_its_ranking(names):
    first = names["ranking"].iloc[0]
    assert first["input"] == "bmi.diabetes" and round(first["share"], 1) == 0.8
