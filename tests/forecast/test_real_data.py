import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.forecast import back_test, forecasts, score
from vivarium_blame.forecast.axes import GROUP1, INFECTIONS, positions
from vivarium_blame.forecast.coefficients import read_coefficients
from vivarium_blame.forecast.data.tables import MORTALITY_COLUMNS, World
from vivarium_blame.forecast.fitting.fit import fit_coefficients


@pytest.fixture(scope="module")
def world(real_data):
    return World(real_data / "world")


def test_every_country_runs_to_2100_or_is_refused_by_name(world):
    table = pd.read_csv(world.folder / "mortality_wpp2019.csv").query("period_start in (2005, 2010)")
    un = table.groupby(["iso3", "sex"])[MORTALITY_COLUMNS].mean()
    refusals, count = [], 0
    for forecast in forecasts(world, read_coefficients(), (2010, 2100), refusals):
        code, rates, count = forecast.run.code, forecast.rates, count + 1
        assert np.isfinite(forecast.deaths).all() and (rates >= 0).all(), code
        assert np.allclose(rates[0].sum(axis=-1), un.loc[code], rtol=1e-10, atol=0), code
        named, group1 = (rates[..., positions(causes)].sum(axis=-1) for causes in (INFECTIONS, GROUP1))
        assert (named <= 0.95 * group1 * (1 + 1e-12)).all(), code
        assert forecast.population[10].sum() == approx(forecast.run.table_population[10].sum(), rel=0.05), (
            code
        )
    assert count == 185
    assert [re.search(r"no gdp_pc_ppp2021 for (\w+)", text)[1] for text in refusals] == ["GUM", "PRI", "VIR"]


def test_the_back_test_beats_no_change_as_the_manual_says(world):
    scores = score(back_test(world))
    assert scores.loc["15 causes", "forecast"] < scores.loc["15 causes", "no change"]
    manual = (Path(__file__).parents[2] / "docs/forecast.md").read_text(encoding="utf-8").replace("*", "")
    for cause, row in scores.iterrows():
        printed = re.search(rf"^\| {cause} \|(.*)\|$", manual, flags=re.MULTILINE)[1].replace(",", "")
        assert [*map(float, printed.split("|"))] == approx(row.tolist(), abs=6e-4), cause


def test_the_shipped_coefficients_are_what_the_fit_gives(world):
    shipped = read_coefficients().model_dump(exclude={"provenance"})
    fitted = fit_coefficients(world, "").model_dump(exclude={"provenance"})
    for name, values in pd.json_normalize(shipped).iloc[0].items():
        assert np.allclose(pd.json_normalize(fitted).loc[0, name], values, rtol=1e-5, atol=1e-6), name
