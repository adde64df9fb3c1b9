"""The manual's commands and examples, run as written."""

import contextlib
import doctest
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args

import click
import pandas as pd
import pytest

from vivarium_blame._version import __version__
from vivarium_blame.errors import BlameError
from vivarium_blame.forecast import commands, run_forecast, settings
from vivarium_blame.forecast.coefficients import NOTICE
from vivarium_blame.forecast.data.tables import DRIVERS
from vivarium_blame.forecast.example import write_example
from vivarium_blame.forecast.outputs import plots
from vivarium_blame.forecast.plausibility import CHECKS

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "forecast.md").read_text(encoding="utf-8")
REFERENCE = (DOCS / "forecast-parameters.md").read_text(encoding="utf-8")
PROGRAM = click.Group(commands=[commands.forecast, commands.forecast_fit, commands.forecast_blame])


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, flags=re.DOTALL)


def invoke(folder, line):
    with contextlib.chdir(folder):
        PROGRAM(shlex.split(line), standalone_mode=False)


@pytest.fixture(scope="module")
def demo(tmp_path_factory, planted_world):
    folder = tmp_path_factory.mktemp("a demo")
    init, change_folder, *lines = "".join(blocks("sh")).splitlines()
    assert (init, change_folder) == ("vivarium-blame init demo", "cd demo")
    write_example(folder / "forecast")
    shutil.copytree(planted_world, folder / "world")
    for line in lines:
        invoke(folder, line.removeprefix("vivarium-blame "))
    return folder


def test_the_folder_holds_what_the_manual_lists(demo):
    listed = re.findall(r"`(\w+\.(?:csv|json|png))`", REFERENCE.split("## Outputs")[1].split("\n## ")[0])
    assert {path.name for path in (demo / "baseline").iterdir()} == {*listed}
    deaths = pd.read_csv(demo / "baseline/deaths.csv")
    assert list(deaths) == ["country", "year", "sex", "age", "cause", "deaths", "rate"]
    assert len(deaths) == 41 * 2 * 22 * 15


def test_the_example_of_run_forecast_prints_what_it_shows(tmp_path):
    write_example(tmp_path / "demo/forecast")
    (example,) = doctest.DocTestFinder().find(run_forecast)
    with contextlib.chdir(tmp_path):
        failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_record_has_versions_terms_and_settings_that_can_be_read_back(demo):
    record = json.loads((demo / "stoves/forecast.json").read_text())
    assert (record["format_version"], record["package_version"]) == (1, __version__)
    assert "non-commercial" in record["coefficients"]["source"]
    assert "synthetic" in record["name"]
    again = run_forecast(
        demo / "forecast", "xsy", 2010, 2050, scenario=record["scenario"], assumptions=record["assumptions"]
    )
    pd.testing.assert_frame_equal(again["summary"], pd.read_csv(demo / "stoves/summary.csv"))


def test_the_manual_quotes_what_the_demo_gives(demo):
    intervals = pd.read_csv(demo / "baseline/intervals.csv").query("measure == 'life_expectancy'")
    men = intervals.iloc[-1]
    assert (
        f"{men['value']:.1f} in 2050 (80% interval {men['lower_80']:.1f} to {men['upper_80']:.1f})" in MANUAL
    )
    for value in pd.read_csv(demo / "blame/summary.csv")[["deaths", "direct_deaths", "person_years"]].sum():
        assert f"{abs(value):,.0f}" in MANUAL
    assert all(f"| {name} |" in REFERENCE for name in CHECKS)


def test_stoves_are_blamed_on_the_lungs_alone(demo):
    summary = pd.read_csv(demo / "blame/summary.csv", index_col="cause")
    reached = summary[summary.any(axis=1)]
    assert list(reached.index) == ["respiratory_infections", "chronic_respiratory"]
    assert (reached["direct_deaths"] < 0).all() and (reached["halys"] > 0).all()


def test_own_coefficients_are_used(demo):
    assert "Our registry" in (demo / "refitted/assumptions.csv").read_text()
    deaths = pd.read_csv(demo / "refitted/deaths.csv").query(
        "cause == 'digestive' and age == 20 and sex == 'male'"
    )
    shipped = pd.read_csv(demo / "baseline/deaths.csv").loc[deaths.index]
    assert deaths["rate"].iloc[-1] != pytest.approx(shipped["rate"].iloc[-1], rel=0.01)


def test_python_and_yaml_examples(demo, capsys):
    for text in blocks("yaml"):
        (demo / text.split()[1]).write_text(text)
    with contextlib.chdir(demo):
        exec(*blocks("python"), {})
        tables = run_forecast(
            "forecast", "XSY", 2010, 2050, scenario="scenario.yaml", assumptions="assumptions.yaml"
        )
    assert "2050" in capsys.readouterr().out
    exposures = tables["exposures"].set_index("year")
    assert exposures.loc[2040, "solid_fuel_pct"] == 0
    assert exposures.loc[2015, "hiv_prevalence_pct"] == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast forecast --country XSY --base-year 2010 --to 2011 -o baseline", "already exists"),
        ("forecast-fit world -o ours.json", "already exists"),
        ("forecast-blame baseline stoves -o blame", "already exists"),
        ("forecast-blame forecast stoves -o new", "cannot be read as the record"),
        ("forecast-blame refitted stoves -o new", "differ in last_year"),
    ],
)
def test_refusals_write_nothing(demo, line, message):
    before = sorted(demo.rglob("*"))
    with pytest.raises(BlameError, match=message):
        invoke(demo, line)
    assert sorted(demo.rglob("*")) == before


def test_a_cut_table_is_refused(demo, tmp_path):
    deaths = shutil.copytree(demo / "refitted", tmp_path / "cut") / "deaths.csv"
    deaths.write_text("".join(deaths.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(BlameError, match=r"deaths\.csv has rows missing"):
        invoke(tmp_path, "forecast-blame cut cut -o new")


def test_a_countrys_name_is_not_read_as_mathematics(demo):
    figure = plots.life_expectancy(pd.read_csv(demo / "baseline/summary.csv"), r"$\nonsense$")
    figure.draw_without_rendering()
    assert figure.get_suptitle().startswith(r"$\nonsense$")


def keys(section):
    for name, field in section.model_fields.items():
        yield name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, settings.Section):
                yield from keys(kind)


def test_the_manual_names_every_setting_and_driver():
    text = MANUAL + REFERENCE
    named = {word for code in re.findall(r"`([^`\n]+)`", text) for word in re.findall(r"\w+", code)}
    choices = (*settings.MORTALITY_GROUPS, *settings.MULTIPLIED, *settings.HELD, *settings.RISKS, *DRIVERS)
    assert not {*keys(settings.Assumptions), *keys(settings.Scenario), *choices} - named


def test_the_commands_import_no_heavy_library():
    code = "import sys, vivarium_blame.forecast.commands; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_notice_names_the_terms_of_the_coefficients_used(demo):
    trends = pd.read_csv(demo / "baseline/mortality_trends.csv")
    kept = trends.query("cause == 'diabetes' and year >= 2030")
    assert kept["notice"].dropna().unique().tolist() == [NOTICE]
    (ours,) = pd.read_csv(demo / "refitted/mortality_trends.csv")["notice"].dropna().unique()
    assert ours.endswith("Our registry, 1990 to 2010") and "non-commercial" not in ours


def test_a_warning_reaches_the_terminal(demo, tmp_path, capsys):
    (tmp_path / "safe.yaml").write_text("road_safety_gain_pct: 90")
    data = shlex.quote(str(demo / "forecast"))
    invoke(
        tmp_path, f"forecast {data} --country XSY --base-year 2010 --to 2018 --assumptions safe.yaml -o out"
    )
    printed = capsys.readouterr()
    assert "Warning: By 2018, road deaths fall" in printed.err
    assert printed.out.count("80% interval") == 2
