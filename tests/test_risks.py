"""Risk factors in both engines."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from vivarium.engine import InteractiveContext

from tests import toy
from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.blame.comparison import FAILING
from vivarium_blame.io.nested import merged
from vivarium_blame.microsim import individual_rates

ERADICATION = {"smoking": {"prevalence": 0}}
CURRENT, JUST_QUIT, LONG_QUIT, NEVER = 0, 1, 3, 4


def shares(path, changes=None):
    return toy.model(path, changes).world.risks["smoking"].shares[:, 0]


def test_exposure_moves_from_the_second_year_and_quitters_advance(smoking_model):
    by_year = shares(smoking_model)
    assert by_year[0] == pytest.approx([0.4, 0, 0, 0.1, 0.5])
    assert by_year[1] == pytest.approx([0.39, 0.02, 0, 0.1, 0.49])
    assert by_year[3, LONG_QUIT] == pytest.approx(0.12)


@pytest.mark.parametrize("scale", [0, 0.9, 1.2])
def test_prevalence_is_scaled_from_its_start_year(smoking_model, scale):
    changed = shares(smoking_model, {"smoking": {"prevalence": {"scale": scale, "start_year": 2013}}})
    ratio = changed[:, CURRENT] / shares(smoking_model)[:, CURRENT]
    assert ratio[:2] == pytest.approx(1)
    # Uptake is scaled alike, but from a pool of never-smokers that comes to differ.
    assert ratio[2] == pytest.approx(scale, rel=1e-9 if scale < 1 else 0.01)
    assert ratio[2:] == pytest.approx(scale, rel=0.002 if scale < 1 else 0.05)
    assert changed.sum(1) == pytest.approx(1)


def test_a_ramp_reaches_its_full_effect_in_its_last_year(smoking_model):
    changed = shares(smoking_model, {"smoking": {"prevalence": {"scale": 0.6, "ramp_years": 4}}})
    assert (changed / shares(smoking_model).clip(1e-9))[:5, CURRENT] == pytest.approx(
        [0.9, 0.8, 0.7, 0.6, 0.6], rel=0.001
    )


def test_uptake_and_cessation_are_scaled_and_capped(smoking_model):
    assert shares(smoking_model, {"smoking": {"uptake": 0}})[:, NEVER] == pytest.approx(0.5)
    assert shares(smoking_model, {"smoking": {"cessation": 100}})[1, JUST_QUIT] == pytest.approx(0.4)


def test_a_price_rise_cuts_uptake_and_makes_people_quit_once(smoking_model):
    changed = shares(smoking_model, {"smoking": {"price": {"start_year": 2011, "prices": [10, 40]}}})
    assert (changed[:, CURRENT] / shares(smoking_model)[:, CURRENT])[:2] == pytest.approx([1, 0.5])
    assert changed[2, NEVER] == pytest.approx(0.5 * 0.99**2)


def test_the_life_table_uses_the_impact_fraction_which_fades_in(smoking_model):
    model = toy.model(smoking_model, ERADICATION)
    scale = (toy.columns(model.world)["chd"]["incidence"] / toy.columns(model.baseline)["chd"]["incidence"])[
        :, 0
    ]
    assert scale[0] == pytest.approx((0.5 + 0.4 * 3.4 + 0.1 * 1.3) / (0.5 + 0.4 * 4 + 0.1 * 1.3))
    assert scale[0] > scale[1] > scale[2]


@pytest.fixture(scope="module")
def two_risks(tmp_path_factory):
    """Obesity, which has no transitions, acts on chd's incidence and case fatality and on other causes."""
    tables = toy.tables(smoking=True)
    obesity = pd.DataFrame({"risk": "obesity", "category": ["lean", "obese"], "prevalence": [0.75, 0.25]})
    effects = pd.DataFrame(
        {"disease": ["chd", "chd", "other_causes"], "rate": ["incidence", "case_fatality", "mortality"]}
    )
    tables["risks"] = pd.concat([tables["risks"], obesity])
    effects = effects.assign(risk="obesity", category="obese", relative_risk=[3, 2, 1.5])
    tables["relative_risks"] = pd.concat([tables["relative_risks"].assign(rate="incidence"), effects])
    return toy.build(tmp_path_factory.mktemp("two risks"), tables)


SLIMMING = {"obesity": {"prevalence": {"scale": 0, "category": "obese", "to": "lean"}}}


def test_several_risks_multiply(two_risks):
    both, smoking = (toy.model(two_risks, changes) for changes in (ERADICATION | SLIMMING, ERADICATION))
    ratio = np.divide(*(toy.columns(it.world)["chd"]["incidence"] for it in (both, smoking)))
    np.testing.assert_allclose(ratio[both.cohorts.present], 1 / 1.5)


def calibration_error(path):
    """Baseline deaths beside the life table's, and their standard error."""
    ledger = toy.record(path, simulants=300_000).ledger
    weights = ledger.scale[ledger.people["cohort"]]
    closed = estimate_closed_form(toy.model(path))
    died = ledger.people["cause"] >= 0
    return weights @ died, closed.totals[0, 0].sum(), np.sqrt(weights @ weights * died.var())


def test_a_baseline_of_individual_exposures_keeps_the_input_rates(two_risks):
    observed, expected, error = calibration_error(two_risks)
    toy.assert_within(observed, expected, error)


def test_the_check_of_calibration_sees_the_cohorts_mean_used_instead(two_risks, monkeypatch):
    calibrate = individual_rates.calibrate

    def at_the_first_years_means(*given, **options):
        found = calibrate(*given, **options)
        return replace(found, means={key: mean[:1] for key, mean in found.means.items()})

    monkeypatch.setattr(individual_rates, "calibrate", at_the_first_years_means)
    with pytest.raises(AssertionError):
        toy.assert_within(*calibration_error(two_risks))


def test_simulants_exposures_follow_the_life_tables(smoking_model):
    changes = merged(
        toy.selecting({"smoking": {"prevalence": 0.5}}), {"population": {"population_size": 50_000}}
    )
    simulation = InteractiveContext(smoking_model, configuration=changes | {"blame": {"exposure": "mean"}})
    simulation.take_steps(4)
    people = simulation.get_population(["smoking", "is_alive"]).query("is_alive")
    expected = shares(smoking_model, {"smoking": {"prevalence": 0.5}})[3, CURRENT]
    error = np.sqrt(expected * (1 - expected) / len(people))
    toy.assert_within((people["smoking"] == "current").mean(), expected, error)


def test_reservations_cover_the_worst_category(two_risks):
    assert not toy.record(two_risks, ERADICATION, simulants=20_000).reservations["overflow"].any()


@pytest.mark.parametrize("exposure", ["individual", "mean"])
def test_shared_exposure_opens_a_measured_gap_that_the_mean_effect_closes(two_risks, exposure):
    table = toy.comparison(two_risks, ERADICATION | SLIMMING, simulants=200_000, blame={"exposure": exposure})
    assert not table["verdict"].isin(FAILING).any()
    assert set(table.query("disease == 'dementia'")["verdict"]) == {"both zero"}
    total = table.query("disease == 'total' and measure == 'deaths'").iloc[0]
    assert total["verdict"] == "agrees"
    assert (abs(total["dependence"]) > total["detectable"]) == (exposure == "individual")


def test_a_change_to_all_causes_is_shared_in_proportion_to_peoples_own_hazards(two_risks):
    model = toy.model(two_risks, {"all_causes": {"mortality": 0.6}})
    rates = individual_rates.IndividualRates(model.world, [[0]])
    shares = np.einsum("ra,rb->rab", *(model.baseline.risks[it].initial for it in rates.risks))
    shares = shares.reshape(len(shares), -1)
    before, after = (
        rates.of_profiles(world, "other_causes", 0)["mortality_rate"].reshape(shares.shape)
        for world in (model.baseline, model.world)
    )
    shift = ((after - before) * shares).sum(1)
    assert shift == pytest.approx(-0.4 * model.baseline.all_causes.columns["mortality_rate"][0])
    assert np.ptp(after / before, axis=1) == pytest.approx(0, abs=1e-12)
