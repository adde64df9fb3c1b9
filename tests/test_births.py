"""Births: cohorts that enter after the first year, in both engines."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from tests import toy
from vivarium_blame import cli
from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.blame.comparison import FAILING
from vivarium_blame.components.tables.population import CohortPopulation
from vivarium_blame.errors import BlameError
from vivarium_blame.forecast import example
from vivarium_blame.model.checks.remarks import model_warnings
from vivarium_blame.results.draws import Draws
from vivarium_blame.results.intervals import life_expectancy
from vivarium_blame.store.record import pair

BIRTHS = pd.DataFrame(
    {
        "sex": ["female", "male"] * 3,
        "year": np.repeat([2011, 2012, 2014], 2),
        "births": [1, 1, 900, 950, 1200, 1300],
    }
)
YEARS = range(2011, 2017)
TIME = {"end": {"year": YEARS.stop}}
PACKAGE = {
    "chd": {"case_fatality": {"scale": 0.3, "start_year": 2012, "ramp_years": 3}},
    "smoking": {"prevalence": {"scale": 0.2, "start_year": 2013}},
    "bmi": {"exposure": {"shift": -3, "start_year": 2012}},
    "cost": {"per_person": 10, "per_head": 70},
}


def young_tables():
    """The toy's tables, from age 0, with a lagged continuous risk and a link."""
    tables = toy.tables(smoking=True)
    tables["exposures"] = toy.CELLS.assign(
        risk="bmi", distribution="lognormal", mean=25 * toy.AGEING**0.2, sd=4
    )
    response = {
        "risk": "bmi",
        "disease": "dementia",
        "relative_risk": 2,
        "per": 5,
        "lag_start": 1,
        "lag_end": 2,
    }
    tables["dose_responses"] = pd.DataFrame([response])
    tables["disease_links"] = pd.DataFrame([{"source": "dementia", "disease": "chd", "relative_risk": 2}])
    return tables | {name: it.assign(age=it["age"] - 60) for name, it in tables.items() if "age" in it}


@pytest.fixture(scope="module")
def with_births(tmp_path_factory):
    return toy.build(tmp_path_factory.mktemp("births"), young_tables() | {"births": BIRTHS})


def cells(path, **overrides):
    estimate = estimate_closed_form(toy.model(path, PACKAGE, **{"time": TIME} | overrides))
    return estimate.blame_table().set_index(["sex", "year_of_birth", "year", "disease", "measure"])["value"]


def test_a_run_with_births_is_the_sum_of_closed_runs(with_births, tmp_path):
    tables = young_tables()
    # The births of 2011 are in the population already, and the last year listed is held.
    born = {2012: [900, 950], 2013: [900, 950], **dict.fromkeys((2014, 2015, 2016), (1200, 1300))}
    people = tables["population"]
    tables["population"] = pd.concat(
        people.assign(
            year=year, population=np.where(people["sex"] == "male", *sizes[::-1]) * (people["age"] == 0)
        )
        for year, sizes in born.items()
    )
    newborn = toy.build(tmp_path, tables)
    closed = [cells(with_births, blame={"births": False})]
    closed += [cells(newborn, time=TIME | {"start": {"year": year}}) for year in born]
    expected, found = pd.concat(closed).sort_index(), cells(with_births).sort_index()
    assert found.xs(2015, level="year_of_birth").abs().max() > 1
    pd.testing.assert_series_equal(found, expected, rtol=1e-10, atol=1e-8)


def test_life_expectancy_is_of_those_alive_at_the_start(with_births):
    def gained(births):
        draws = Draws("town", "test", {None: 1})
        model = toy.model(with_births, PACKAGE, time=TIME, blame={"births": births, "real_population": 500})
        draws.add(estimate_closed_form(model), None)
        return life_expectancy(draws)

    assert set(gained(True)["over"]) == {"lifetime", "6 years"}
    pd.testing.assert_frame_equal(gained(True), gained(False), rtol=1e-12)


def test_births_are_scaled_and_chosen_as_the_population_is(with_births):
    model = toy.model(with_births, population={"include_sex": "Male"}, blame={"real_population": 4990 / 10})
    assert model.population[:5] == pytest.approx([160, 165, 174, 95, 95])


def failing_rows(path, sampling):
    options = {"simulants": 12_000, "time": TIME, "blame": {"sampling": sampling}}
    records = toy.both_records(path, PACKAGE, **options)
    toy.assert_adds_up(microsim := pair(*records))
    verdicts = toy.concluded(*records).tables["comparison"]["verdict"]
    return microsim, records[1].closed_form, verdicts.isin(FAILING).sum()


@pytest.mark.parametrize("sampling", ["proportional", "focused"])
def test_simulants_are_born_as_the_life_table_says(with_births, sampling):
    microsim, life_table, failing = failing_rows(with_births, sampling)
    assert not failing
    assert (microsim.strata["year"] >= microsim.strata["year_of_birth"]).all()
    assert microsim.population == pytest.approx(
        life_table.population, rel=1e-9 if sampling == "proportional" else 0.05
    )
    # Of those alive at the start: the whole run's person-years, from all diseases.
    cell = 0, microsim.measures.index("person_years"), -1
    expected = life_table.sums["starters"][cell]
    toy.assert_within(
        microsim.sums["starters"][cell], expected, microsim.sums["starters_variance"][cell] ** 0.5
    )
    assert expected < 0.8 * life_table.sums["value"][cell]


def test_simulants_who_entered_late_would_be_noticed(with_births, monkeypatch):
    def late(self):
        entry = self.model.cohorts.entry.take(self.cohort)
        return np.minimum(entry * 2, len(YEARS) - 1).astype(np.int16)

    monkeypatch.setattr(CohortPopulation, "entry", property(late))
    assert failing_rows(with_births, "focused")[-1]


def test_a_forecasts_births_are_read(tmp_path):
    example.write_example(tmp_path / "world")
    options = [
        "--country",
        example.CODE,
        "--base-year",
        example.BASE_YEAR,
        "--to",
        2020,
        "-o",
        tmp_path / "out",
    ]
    finished = CliRunner().invoke(cli.main, list(map(str, ["forecast", tmp_path / "world", *options])))
    assert finished.exit_code == 0, finished.output
    births = pd.read_csv(tmp_path / "out/births.csv")
    first = int(births["year"].min())
    path = toy.build(tmp_path / "ours", young_tables() | {"births": births})
    model = toy.model(path, time={"start": {"year": first}, "end": {"year": first + 4}})
    expected = births.query("@first < year < @first + 4").sort_values(["sex", "year"])["births"]
    assert model.population[model.cohorts.entry > 0] == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (toy.tables() | {"births": BIRTHS}, "births.csv: births enter at age 0, but .* begins at age 60"),
        (young_tables() | {"births": BIRTHS.query("sex == 'male'")}, "the births has no female row"),
        (young_tables() | {"births": BIRTHS.assign(age="20-24")}, "births take no age"),
        (young_tables() | {"births": BIRTHS.assign(births=-1)}, "births.*is negative"),
    ],
)
def test_bad_births_are_refused(tmp_path, tables, message):
    with pytest.raises(BlameError, match=message):
        toy.build(tmp_path, tables)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"time": {"start": {"year": 2005}}}, "births begins in 2011, but the model needs them from 2006"),
        ({"population": {"initialization_age_min": 5}}, "Set blame.births to false"),
    ],
)
def test_a_model_that_does_not_fit_its_births_is_refused(with_births, overrides, message):
    with pytest.raises(BlameError, match=message):
        toy.model(with_births, **overrides)


def test_asking_for_births_that_the_inputs_lack_gets_a_warning(toy_model):
    (warning,) = model_warnings(toy.model(toy_model, blame={"births": True}))
    assert "nobody is born" in warning
