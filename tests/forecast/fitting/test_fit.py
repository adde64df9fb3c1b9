import numpy as np
import pytest
from pytest import approx

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import REGRESSED
from vivarium_blame.forecast.coefficients import read_coefficients, write_coefficients
from vivarium_blame.forecast.data.history import observe
from vivarium_blame.forecast.data.tables import World
from vivarium_blame.forecast.fitting.fit import fit_coefficients

PLANTED = [-0.3, 0, -0.2, -0.01, 0]


@pytest.fixture(scope="module")
def world(planted_world):
    return World(planted_world)


@pytest.fixture(scope="module")
def fitted(world):
    return fit_coefficients(world, "Synthetic, from Māori [ 1 ]", last_year=2000)


@pytest.mark.parametrize("cluster", ["group1", "malignant_neoplasms", "digestive", "other_group2"])
def test_the_fit_recovers_a_planted_law(fitted, cluster):
    # From age 5: under it, each country's own mortality sets the weights of infants.
    terms = fitted.high_income.terms[:, 1:, REGRESSED.index(cluster), 1:]
    assert np.allclose(terms, PLANTED, rtol=0, atol=1e-6)
    assert fitted.infection_elasticity == approx(1)


def test_later_years_count_unless_left_out(world):
    time_trend = fit_coefficients(world, "").high_income.terms[0, 3, 0, 4]
    assert time_trend > -0.005


def test_what_the_data_cannot_give_is_absent_or_remarked(fitted):
    assert fitted.smoking_impact is fitted.hiv is fitted.least_growth_with_age is None
    assert list(fitted.typical) == ["life_expectancy"]
    assert "share one set of regressions" in fitted.provenance.remarks[0]


def test_coefficients_survive_their_file(fitted, tmp_path):
    write_coefficients(tmp_path / "fitted.json", fitted)
    assert read_coefficients(tmp_path / "fitted.json").model_dump() == fitted.model_dump()


def test_too_little_data_is_refused(world, example_country):
    with pytest.raises(BlameError, match="needs two years"):
        fit_coefficients(world, "", first_year=2010)
    with pytest.raises(BlameError, match="needs two years"):
        fit_coefficients(World(example_country), "")


def test_the_fit_recovers_a_planted_common_trend(world, fitted):
    changes = [
        np.log(observe(world, code, 2000).rates[1, 10, 7] / observe(world, code, 1990).rates[1, 10, 7]) / 10
        for code in world.codes
    ]
    assert fitted.common_trend[:, 1:, 7] == approx(np.median(changes), abs=1e-5)
