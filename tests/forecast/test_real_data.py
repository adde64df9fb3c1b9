import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.forecast import YEARS, back_test, coverage, forecast, forecasts, outlook
from vivarium_blame.forecast.axes import GROUP1, INFECTIONS, positions
from vivarium_blame.forecast.coefficients import read_coefficients
from vivarium_blame.forecast.data.tables import MORTALITY_COLUMNS, World
from vivarium_blame.forecast.fitting.back_test import error_bounds, rolling_trials
from vivarium_blame.forecast.fitting.fit import fit_coefficients
from vivarium_blame.forecast.plausibility import CHECKS

MANUAL = (Path(__file__).parents[2] / "docs/forecast.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def world(real_data):
    return World(real_data / "world")


@pytest.fixture(scope="module")
def to_2100(world):
    refusals = []
    return list(forecasts(world, {}, refusals)), refusals


@pytest.fixture(scope="module")
def tried(world):
    return rolling_trials(world, YEARS)


def assert_in_manual(table, heading, tolerance):
    section = MANUAL.split(f"### {heading}\n")[1].replace("*", "")
    for label, row in table.iterrows():
        printed = re.search(rf"^\| {label} \|(.*)\|$", section, flags=re.MULTILINE | re.IGNORECASE)[1]
        assert [*map(float, printed.split("|"))] == approx(row.tolist(), abs=tolerance), label


def test_every_country_runs_to_2100_or_is_refused_by_name(world, to_2100):
    table = pd.read_csv(world.folder / "mortality_wpp2019.csv").query("period_start in (2005, 2010)")
    un = table.groupby(["iso3", "sex"])[MORTALITY_COLUMNS].mean()
    results, refusals = to_2100
    for result in results:
        code, rates = result.inputs.code, result.rates
        assert np.isfinite(result.deaths).all() and (rates >= 0).all(), code
        assert np.allclose(rates[0].sum(axis=-1), un.loc[code], rtol=1e-10, atol=0), code
        named, group1 = (rates[..., positions(causes)].sum(axis=-1) for causes in (INFECTIONS, GROUP1))
        assert (named <= 0.95 * group1 * (1 + 1e-12)).all(), code
        assert result.population[10].sum() == approx(result.inputs.table_population[10].sum(), rel=0.05), code
    assert len(results) == 185
    assert [re.search(r"no gdp_pc_ppp2021 for (\w+)", text)[1] for text in refusals] == ["GUM", "PRI", "VIR"]


def test_the_screen_finds_only_the_countries_that_the_manual_names(to_2100):
    table = pd.DataFrame(map(outlook, to_2100[0])).set_index("country")
    assert list(table.index[table[[*CHECKS]].any(axis=1)]) == ["CIV", "FJI", "GUY", "PRK"]
    assert abs(table.loc[table["income"] >= 15_000, "gap 2100"].mean()) < 2
    assert table.loc["ZAF", "AIDS rate, 2015 over 2010"] < 0.85


@pytest.mark.parametrize(
    ("code", "checks"),
    [("CHN", {"smoking surges", "a cause takes over", "a rate doubles"}), ("ZAF", {"AIDS turns back"})],
)
def test_the_screen_catches_the_papers_absurdities(world, code, checks):
    result = forecast(world, code, {"preset": "paper"}, read_coefficients())
    assert checks <= {note.topic for note in result.inputs.notes if note.kind == "warning"}


def test_the_back_test_beats_its_rivals_as_the_manual_says(world):
    scores = back_test(world)["88 held-out countries"]
    overall = scores.loc["15 causes"]
    assert overall.idxmin() == "forecast" and overall["forecast"] < 0.9 * overall["paper"]
    assert_in_manual(scores, "Back-test", 6e-4)


def test_intervals_cover_held_out_countries_as_the_manual_says(world, tried):
    covered = coverage(world, tried)
    for level in (80, 95):
        # A country's errors go together, so there are only as many observations as countries.
        standard_error = np.sqrt(level * (100 - level) / 88)
        assert covered[f"{level}%"].to_numpy() == approx(level, abs=2 * standard_error)
    assert_in_manual(covered, "Coverage of the intervals", 0.6)


def test_the_shipped_coefficients_are_what_the_fit_gives(world, tried):
    shipped = read_coefficients().model_dump(exclude={"provenance"})
    fitted = fit_coefficients(world, "").model_copy(update={"errors": error_bounds(tried)})
    fitted = fitted.model_dump(exclude={"provenance"})
    for name, values in pd.json_normalize(shipped).iloc[0].items():
        assert np.allclose(pd.json_normalize(fitted).loc[0, name], values, rtol=1e-5, atol=2e-5), name
