from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import AGES, CAUSE, GROUP_OF_SINGLE_AGE
from vivarium_blame.forecast.demography.population import single_years
from vivarium_blame.forecast.outputs.blame import SavedForecast, blame, totals

SCENARIO = {"multiply": {"indoor_smoke": 0.5}, "mortality": {"road_traffic": 1.2}}


def saved(forecast):
    record = {"country": "XSY", "base_year": 2010, "last_year": 2060}
    years = forecast.inputs.years.astype(int)
    return SavedForecast(
        Path("out"), record, years, forecast.rates, forecast.population, forecast.births, forecast.rates / 4
    )


@pytest.fixture(scope="module")
def pair(project, baseline):
    return saved(baseline), saved(project(SCENARIO))


def follow(forecast, start, births):
    """Deaths, person-years and HALYs by year, from a plain loop over single ages."""
    alive, results = start, []
    for year, rates in enumerate(forecast.rates.sum(axis=-1)[..., GROUP_OF_SINGLE_AGE]):
        if year:
            alive = np.column_stack([births[year], alive[:, :-2], alive[:, -2:].sum(axis=1)])
        deaths = alive * (1 - np.exp(-rates))
        alive = alive - deaths
        lived = alive + deaths / 2
        results.append([deaths.sum(), lived.sum(), (lived * (1 - rates / 4)).sum()])
    return np.array(results)


def test_blame_adds_up_to_the_difference_of_two_life_tables(pair):
    start = single_years(pair[0].population[0], AGES, pair[0].rates[0].sum(axis=-1))
    before, after = (follow(forecast, start, pair[0].births) for forecast in pair)
    yearly = blame(*pair).groupby(["year", "measure"])["value"].sum().unstack()
    assert yearly[["deaths", "person_years", "halys"]].to_numpy() == approx(after - before, abs=1e-6)


def test_only_reached_causes_are_blamed(pair):
    summary = totals(blame(*pair)).set_index("cause")
    reached = summary[summary.any(axis=1)]
    signs = np.sign(reached["person_years"]).to_dict()
    assert signs == {"respiratory_infections": 1, "chronic_respiratory": 1, "road_traffic": -1}


def test_direct_deaths_are_near_the_forecasts_own_difference(pair):
    """They differ by migration, 0.04% a year here, and by half a year's timing."""
    road = CAUSE["road_traffic"]
    expected = ((pair[1].rates - pair[0].rates)[..., road] * pair[0].population).sum()
    assert totals(blame(*pair))["direct_deaths"][road] == approx(expected, rel=0.03)


def test_without_disability_there_are_no_halys(pair):
    table = blame(*(replace(forecast, disability=None) for forecast in pair))
    assert {*table["measure"]} == {"deaths", "direct_deaths", "person_years"}


def test_unlike_forecasts_are_refused(pair):
    before, after = pair
    for change, message in [
        ({"record": after.record | {"country": "NZL"}}, "differ in country"),
        ({"population": 2 * after.population}, "different populations"),
        ({"disability": None}, "same --assumptions"),
    ]:
        with pytest.raises(BlameError, match=message):
            blame(before, replace(after, **change))
