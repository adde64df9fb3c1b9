"""Expenditure, income and discounting in both engines."""

import numpy as np
import pytest

from tests import toy
from vivarium_blame.blame.closed_form import closed_form, estimate_closed_form
from vivarium_blame.blame.paired.lives import Lives
from vivarium_blame.epidemiology.measures import EXPENDITURE
from vivarium_blame.epidemiology.steps import illness_death_step
from vivarium_blame.model.checks.remarks import model_notes


def by_year(estimate, measure, disease):
    return estimate.course[estimate.measures.index(measure), estimate.diseases.index(disease)]


def test_the_closed_form_uses_wilsons_shares_of_first_and_prevalent_years(toy_model):
    model = toy.model(toy_model, {"chd": {"cost_first_year": 2, "cost_prevalent": 0}})
    solved = closed_form(model)
    step = illness_death_step(*np.array([[0.03], [0.0], [0.1]]))
    surviving = np.array([0.9, 0.1]) * np.exp(-step.hazard[:, 0])
    first = 0.9 * (1 - np.exp(-0.03))
    prevalent = surviving @ step.moves[:, 1, 0] / surviving.sum() - first - (1 - surviving.sum())
    blamed = solved.blame[model.measures.index("expenditure"), solved.causes.index("chd"), 0, 0]
    assert blamed == pytest.approx(1600 * np.exp(-0.09) * (9000 * first - 2000 * prevalent))


def test_simulants_have_one_first_year_then_prevalent_years_and_then_a_last(toy_model):
    ledger = toy.record(toy_model).ledger
    lives = Lives(ledger, np.arange(len(ledger.people)))
    paid = lives.value("expenditure", "chd") * lives.valued_years(EXPENDITURE)
    histories = {tuple(dict.fromkeys(history[history > 0])) for history in paid.T}
    assert histories == {(), (9000,), (2000,), (9000, 2000)}
    assert (paid == 9000).sum(0).max() == 1 and not paid[lives.deaths].any()
    prices = {
        ledger.causes[c]: v
        for c, v in zip(lives.rows["cause"], lives.worth_of_death(EXPENDITURE), strict=True)
        if c >= 0
    }
    assert [prices[name] for name in ("chd", "cancer", "flu", "dementia")] == [50000, 8000, 12000, 20000]


@pytest.mark.parametrize("as_event", [False, True])
@pytest.mark.parametrize(
    "changes",
    [
        {"cancer": {"incidence": 0.5}},
        {"chd": {"cost_death": 0.5, "cost_first_year": 2}},
        {"flu": {"cost_alive": 0}},
    ],
)
def test_counted_expenditure_is_the_closed_form_plus_its_within_year_term(toy_model, changes, as_event):
    microsim, closed = toy.both_engines(
        toy_model, changes, simulants=40_000, blame={"death_as_event": as_event}
    )
    cell = ("total", "expenditure")
    expected = toy.sums(closed).loc[cell] + toy.sums(closed, "within_year").loc[cell]
    error = toy.sums(microsim, "variance").loc[cell] ** 0.5
    toy.assert_within(toy.sums(microsim).loc[cell], expected, error)
    assert not toy.sums(microsim)["deaths"].any() or "cancer" in changes
    if "cancer" in changes:  # Wilson's shares are far from the count for a quickly fatal disease.
        with pytest.raises(AssertionError):
            toy.assert_within(toy.sums(microsim).loc[cell], toy.sums(closed).loc[cell], error)


def test_income_takes_the_same_path_as_expenditure(tmp_path):
    mirrored = {}
    for name, table in toy.tables().items():
        costs = table.filter(regex="^cost_")
        incomes = costs.rename(columns=lambda column: column.replace("cost", "income"))
        mirrored[name] = table.filter(regex="^(?!income_)").assign(**incomes)
    changes = {"chd": {"incidence": 0.5}, "flu": {"mortality": 2}}
    for estimate in toy.both_engines(toy.build(tmp_path, mirrored), changes):
        expenditure, income = (estimate.blame[estimate.measures.index(m)] for m in ("expenditure", "income"))
        assert expenditure.any()
        np.testing.assert_array_equal(income, expenditure)


def test_the_interventions_own_cost_has_a_row_of_its_own(toy_model):
    cost = {"per_year": 1000, "per_person": 2, "start_year": 2013, "sex": "male"}
    for estimate in toy.both_engines(toy_model, {"cost": cost}):
        toy.assert_adds_up(estimate)
        men = estimate.strata["sex"] == 1
        years = np.bincount(estimate.strata["year"][men] - 2011, estimate.totals[1, 2, men])
        expected = (1000 + 2 * years) * (np.arange(10) >= 2)
        assert by_year(estimate, "expenditure", "intervention") == pytest.approx(expected)


def test_money_that_the_inputs_lack_is_left_out_and_said_so(tmp_path):
    tables = {name: table.filter(regex="^(?!income_)") for name, table in toy.tables().items()}
    model = toy.model(toy.build(tmp_path, tables))
    notes = " ".join(model_notes(model))
    assert "income" not in model.measures and "income is not reported" in notes
    assert "no costs of their own" in notes and notes.count("dementia") == 1 and "chd" not in notes


@pytest.mark.parametrize("step_size", [365.25, 30])
def test_discounting_and_horizons_act_on_years_at_any_step(toy_model, step_size):
    blame = {"discount": {"health": 0.02, "money": 0.05}, "horizons": [2]}
    time = {"step_size": step_size, "end": {"year": 2015}}
    for estimate in toy.both_engines(toy_model, {"chd": {"incidence": 0.2}}, blame=blame, time=time):
        sums = estimate.sums_table().set_index(["disease", "measure", "horizon", "discounted"])["value"]
        for measure, rate in (("halys", 0.02), ("expenditure", 0.05)):
            yearly = by_year(estimate, measure, "chd")
            assert sums["chd", measure, 4, True] == pytest.approx(yearly @ (1 + rate) ** -np.arange(4.0))
            assert sums["chd", measure, 2, False] == pytest.approx(yearly[:2].sum())


def test_lifetime_gains_do_not_depend_on_the_models_end(toy_model):
    short, whole = (
        estimate_closed_form(toy.model(toy_model, {"chd": {"incidence": 0.5}}, time={"end": {"year": year}}))
        for year in (2014, 2031)
    )
    assert short.lifetime == pytest.approx(toy.sums(whole).loc["total", ["person_years", "halys"]].to_numpy())


@pytest.mark.parametrize("changes", [{"all_causes": {"mortality": 0.8}}, {"dementia": {"incidence": 0}}])
def test_without_all_cause_values_only_the_diseases_own_count_in_both_engines(tmp_path, changes):
    tables = toy.tables()
    tables["population"] = tables["population"].filter(regex="^(?!cost_|income_)")
    path = toy.build(tmp_path, tables)
    ledger = toy.record(path, simulants=10).ledger
    free = [ledger.causes.index(name) for name in ("dementia", "other_causes")]
    np.testing.assert_allclose(ledger.death_values["expenditure"][free][:, ledger.grid.present], 0, atol=1e-6)
    np.testing.assert_allclose(ledger.values["expenditure"]["other_causes"], 0, atol=1e-6)

    microsim, closed = toy.both_engines(path, changes, simulants=60_000)
    cell = ("total", "expenditure")
    error = toy.sums(microsim, "variance").loc[cell] ** 0.5
    within_year = toy.sums(closed, "within_year").loc[cell]
    toy.assert_within(toy.sums(microsim).loc[cell], toy.sums(closed).loc[cell] + within_year, error)
    assert (within_year == 0) == ("all_causes" in changes)


@pytest.mark.parametrize(("cost", "said"), [(300, "cost more than all causes"), (1650, "cost_alive at ages")])
def test_disease_costs_above_the_all_cause_cost_are_warned_of(tmp_path, cost, said):
    tables = toy.tables()
    tables["population"]["cost_alive"] = cost
    (warning,) = toy.warnings(toy.record(toy.build(tmp_path, tables), simulants=10))
    assert said in warning


def test_a_change_to_everyones_costs_interacts_with_lives_saved(toy_model):
    changes = {"chd": {"incidence": 0.5}, "all_causes": {"cost_alive": 1.5}}
    both, *alone = (
        estimate_closed_form(toy.model(toy_model, it))
        for it in (changes, *({k: v} for k, v in changes.items()))
    )
    together, *apart = (toy.sums(it).loc["total", "expenditure"] for it in (both, *alone))
    assert toy.sums(both, "interaction").loc["total", "expenditure"] == pytest.approx(together - sum(apart))
    assert together - sum(apart) > 1e6
