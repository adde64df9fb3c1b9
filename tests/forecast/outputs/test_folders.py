"""The writers leave a whole result or nothing, and replace nothing."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

from tests.disk import disk_full_after
from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.coefficients import SHIPPED, read_coefficients, write_coefficients
from vivarium_blame.forecast.outputs import folders


@pytest.mark.parametrize("largest", ["table.csv", "plot.png", "record.json"])
def test_a_full_disk_leaves_no_folder(tmp_path, largest):
    figure = Figure(figsize=(2, 2) if largest == "plot.png" else (0.1, 0.1))
    figure.text(0, 0, "deaths\n" * 10)
    table = pd.DataFrame({"value": range(2000 if largest == "table.csv" else 1)})
    record = {"text": "x" * (5000 if largest == "record.json" else 1)}

    def write(name):
        folders.write_folder(tmp_path / name, {"table": table}, {"plot": figure}, "record.json", record)

    write("whole")
    sizes = {path.name: path.stat().st_size for path in (tmp_path / "whole").iterdir()}
    assert max(sizes, key=sizes.get) == largest
    with pytest.raises((OSError, BlameError)), disk_full_after(sizes[largest] - 1):
        write("cut")
    assert [path.name for path in tmp_path.iterdir()] == ["whole"]


def test_a_full_disk_leaves_no_coefficients(tmp_path):
    with pytest.raises((OSError, BlameError)), disk_full_after(SHIPPED.stat().st_size - 1):
        write_coefficients(tmp_path / "ours.json", read_coefficients())
    assert not any(tmp_path.iterdir())


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    mine = tmp_path / "out/summary.csv"

    class Intruding(Figure):
        def savefig(self, *_, **__):
            mine.parent.mkdir()
            mine.write_text("mine")

    with pytest.raises(BlameError, match="already exists"):
        folders.write_folder(
            mine.parent, {"summary": pd.DataFrame()}, {"plot": Intruding()}, "record.json", {}
        )
    with pytest.raises(BlameError, match="already exists"):
        write_coefficients(mine, read_coefficients())
    assert mine.read_text() == "mine" and list(tmp_path.iterdir()) == [mine.parent]
