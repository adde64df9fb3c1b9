import doctest
import json
import os

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from tests import toy
from tests.results.made_up import job, without_page
from tests.runner.projects import undrawn
from vivarium_blame.errors import BlameError
from vivarium_blame.results.results import Results, summaries_of
from vivarium_blame.store.summaries import OUTPUT_FILES

NAMES = [
    "=1+1",
    "'=1+1",
    "NA",
    "007",
    "../up",
    'it\'s "quoted", too',
    "Māori\nplan",
    r"$\frac$ or $5",
    "_quiet",
]
BLAME = {"chd": {"deaths": -3, "direct_deaths": -4, "halys": 8, "expenditure": 50}, "flu": {}}


@pytest.fixture
def results(tmp_path):
    return without_page([job(tmp_path, BLAME)], tmp_path / "out")


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    pairs = [job(folder, {r"$\bad$": BLAME["chd"]}, scenario=name, draw=n) for name in NAMES for n in (0, 1)]
    return without_page(pairs, folder / "out")


def texts(figure):
    assert figure._repr_png_().startswith(b"\x89PNG")
    return {text.get_text() for text in figure.findobj(Text)}


def test_names_read_back_whole_and_are_no_formula_or_path(named):
    again = Results.read(str(named.folder))
    assert set(again.summary["scenario"]) == set(again.blame["scenario"]) == set(NAMES)
    assert (
        not pd.read_csv(named.folder / "summary.csv", keep_default_na=False)["scenario"]
        .str.startswith("=")
        .any()
    )
    assert {path.name for path in named.folder.iterdir()} == set(OUTPUT_FILES)


def test_figures_show_names_as_they_are_and_say_that_they_are_synthetic(named):
    name = NAMES[-2]
    for figure, expected in [
        (named.plot_blame(name), {r"$\bad$", f"{name}: 2 years, undiscounted"}),
        (named.plot_by_year(name), {r"$\bad$"}),
        (named.plot_cost_effectiveness(), {name, "_quiet"}),
        (named.plot_acceptability(), {name, "_quiet", "baseline"}),
    ]:
        assert {*expected, "Synthetic data: every number is made up."} <= texts(figure)


def test_bars_are_signed_as_they_are_worded(tmp_path):
    pairs = [
        job(tmp_path, {"chd": {"deaths": -n, "halys": n, "expenditure": n}}, draw=n, years=1, synthetic=False)
        for n in (0, 40)
    ]
    figure = without_page(pairs, tmp_path / "out").plot_blame()
    drawn = {
        panel.get_xlabel(): (
            panel.patches[0].get_width(),
            *panel.collections[0].get_segments()[0][:, 0].round(9),
        )
        for panel in figure.axes
    }
    assert drawn == {
        "Deaths averted": (20, 1, 39),
        "HALYs gained": (20, 1, 39),
        "Net cost": (20, 1, 39),
    }
    assert not any("Synthetic" in text for text in texts(figure))


def test_the_smallest_of_very_many_diseases_are_drawn_as_one(tmp_path):
    results = without_page(
        [job(tmp_path, {f"d{n}": {"halys": n} for n in range(180)}, years=1)], tmp_path / "out"
    )
    figure = results.plot_blame()
    *parts, total = (bar.get_width() for bar in figure.axes[1].patches)
    assert sum(parts) == total == sum(range(180))
    assert {"d179", "145 others"} <= texts(figure)


def test_a_total_that_would_flatten_its_parts_is_written_out(tmp_path):
    results = without_page([job(tmp_path, {name: {"halys": 10} for name in "abcd"})], tmp_path / "out")
    figure = results.plot_blame()
    assert [bar.get_width() for bar in figure.axes[1].patches] == [20] * 4
    assert "80 (not drawn)" in texts(figure)


def test_the_course_shows_deaths_coming_back(results):
    yearly, running = results.plot_by_year().axes
    averted, later = (patch.get_data() for patch in yearly.patches)
    np.testing.assert_array_equal([averted.values, later.values, later.baseline], [[4, 4], [-1, -1], [0, 0]])
    assert list(running.lines[0].get_ydata()) == [3, 6]


def test_a_figure_is_never_guessed(named, results):
    for draw, message in [
        (named.plot_blame, "Say which scenario"),
        (lambda: named.plot_by_year("quiet"), "Did you mean '_quiet'"),
        (lambda: results.plot_blame(horizon=7), "blame.horizons"),
        (lambda: results.plot_by_year(engine="microsim"), "no engine 'microsim'"),
        (results.plot_acceptability, "two or more input draws"),
        (results.plot_reservations, "needs the microsimulation"),
    ]:
        with pytest.raises(BlameError, match=message):
            draw()


def test_blank_blame_by_change_is_not_drawn_as_zeros(results):
    summaries = summaries_of(results)
    summaries.tables["by_change"] = summaries.tables["summary"].assign(change="chd.incidence", value=np.nan)
    with pytest.raises(BlameError, match="'plan' cannot be shared among its changes"):
        results.plot_by_change()


def test_the_example_in_the_docstring(monkeypatch):
    monkeypatch.chdir(toy.EXAMPLE.parents[1])
    example = doctest.DocTestParser().get_doctest(Results.__doc__, {}, "Results", None, None)
    with undrawn():
        failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0


def test_a_notebook_sees_the_answer(results):
    assert "averts 6 deaths, gains 16 HALYs and has a net cost of 100" in results._repr_html_()


def test_what_the_costs_leave_out_is_said_beside_the_answer(tmp_path):
    notes = ["The expenditure of chd is only that of living longer.", "Ages are whole years."]
    shown = without_page([job(tmp_path, BLAME, notes=notes)], tmp_path / "out")._repr_html_()
    assert [note in shown for note in notes] == [True, False]


def test_changing_a_table_leaves_the_results_alone(results):
    table = results.summary
    table.loc[:, "value"] = 0.0
    assert results.summary["value"].any()


@pytest.mark.parametrize("name", ["results.json", "tables.zip", "blame.parquet"])
def test_a_truncated_file_is_named(results, name):
    path = results.folder / name
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(BlameError, match=f"{name} is missing, cut short"):
        _ = Results.read(results.folder).blame


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"format_version": 1}, "not from"),
        ({"a": 1}, "not from"),
        ([], "not from"),
    ],
)
def test_foreign_and_newer_folders_are_refused(tmp_path, description, message):
    (tmp_path / "results.json").write_text(json.dumps(description))
    with pytest.raises(BlameError, match=message):
        Results.read(tmp_path)


def test_cells_of_newer_results_are_not_mixed_with_an_older_summary(results, tmp_path):
    without_page([job(tmp_path, {"chd": {}})], results.folder, overwrite=True)
    os.utime(results.folder / "results.json", (0, 0))  # Some file systems keep whole seconds.
    with pytest.raises(BlameError, match="replaced or removed"):
        _ = results.blame
