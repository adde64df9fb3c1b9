"""What matters most, and blame by change, from known variances to a finished folder."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vivarium_blame
from tests import toy, weight
from tests.results.made_up import job, without_page
from tests.runner import projects
from vivarium_blame.blame.closed_form import closed_form
from vivarium_blame.errors import BlameError
from vivarium_blame.model.draws.drawn_inputs import DrawnInputs
from vivarium_blame.results.sensitivity import explain

DRAWS = 1000
SHARE_ERROR = 1 / DRAWS**0.5
"""The standard error of a share s between independent normal parts is 2s(1 - s) times this, at most half."""


def normals(*shape):
    return np.random.default_rng(0).standard_normal((*shape[:1], DRAWS, *(shape[1:] or [1])))


def explained(inputs, result):
    return explain(inputs, result.reshape(-1, 1)).set_index("input")


def test_shares_and_ends_of_a_known_sum():
    a, b, idle, noise = normals(4)
    table = explained(
        {"idle": idle, "b": 5 + b / 100, "a": a, "fixed": 0 * a + 0.1}, 50 + 3 * a - 2 * b + noise
    )
    assert list(table.index) == ["a", "b", "idle", "unexplained"]
    toy.assert_within(table["share"], np.array([9, 4, 0, 1]) / 14, SHARE_ERROR / 2)
    assert table["share"].sum() == pytest.approx(1)
    # The 97.5th percentile of a standard normal has a standard error of 2.67 over the root of the count.
    toy.assert_within(table.loc["b", ["at_low", "at_high"]], [50 + 3.92, 50 - 3.92], 3 * 2.67 / DRAWS**0.5)


def test_an_input_that_matters_at_one_age_only_is_found():
    by_age, other = normals(2, 6)
    table = explained({"by age": by_age, "other": other[:, :1]}, 2 * by_age[:, 4] + other[:, 0])
    toy.assert_within(table["share"], [0.8, 0.2, 0], SHARE_ERROR / 2)


def test_inputs_whose_draws_move_together_share_a_row():
    a, b, c = normals(3)
    table = explained({"a": a, "twin": 1000 * a, "cousin": a + c / 3, "b": b}, 2 * a + b)
    assert list(table.index) == ["a + cousin + twin", "b", "unexplained"]
    toy.assert_within(table["share"], [0.8, 0.2, 0], SHARE_ERROR / 2)


def test_many_idle_inputs_take_little_by_chance():
    noise, *idle = normals(401)
    shares = explained({str(number): it for number, it in enumerate(idle)}, noise)["share"]
    assert shares["unexplained"] > 0.7, "with no allowance for chance it would be 0.6"


def test_a_result_that_does_not_vary_has_no_rows():
    assert explained({"a": normals(1)[0]}, np.full(DRAWS, 0.1)).empty


def test_populations_are_summed_and_too_few_draws_get_a_note(tmp_path):
    own, shared = normals(2)[:, :40]

    def jobs(population, inputs):
        for draw in range(40):
            drawn = DrawnInputs(list(inputs), np.array([it[draw] for it in inputs.values()]))
            halys = {"chd": {"halys": 100 + drawn.values.sum()}}
            yield job(tmp_path, halys, population=population, draw=draw, drawn_inputs=drawn)

    town, village = list(jobs("town", {"x": shared, "y": own})), list(jobs("village", {"x": shared}))
    table = without_page(town + village, tmp_path / "out").sensitivity.query("not discounted")
    shares = table.set_index(["population", "input"])["share"]
    assert shares["village", "x"] == pytest.approx(1)
    assert shares["all", "y"] == pytest.approx(own.var() / (own.var() + 4 * shared.var()))
    few = without_page(town[:21], tmp_path / "few")
    assert few.sensitivity.empty and any("at least 22 input draws" in note for note in few.notes)
    with pytest.raises(BlameError, match="more input draws"):
        few.plot_sensitivity()


def spread(sd, **more):
    return {"distribution": "lognormal", "sd": sd, **more}


UNCERTAINTY = {
    "bmi": {"diabetes": spread(0.2)},
    "chd": {"incidence": spread(0.15, age_correlation=0.7)},
    "dementia": {"disability": spread(0.05)},
}
PACKAGE = weight.LOSE_ONE | {
    "chd": {"case_fatality": 0.97},
    "cost": {"per_year": 1e5, "uncertainty": spread(0.5)},
}
COUNT = 40


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return weight.build(tmp_path_factory.mktemp("weight"))


@pytest.fixture(scope="module")
def results(model):
    branches = model.with_name("branches.yaml")
    branches.write_text(f"input_draws: {list(range(COUNT))}\nrandom_seed_count: 1\n")
    blame = {"willingness_to_pay": 1000, "exposure": "mean"}
    configuration = toy.selecting(PACKAGE) | {"uncertainty": UNCERTAINTY, "blame": blame}
    with pytest.warns(UserWarning):
        return vivarium_blame.run(model, branches, engine="lifetable", configuration=configuration, workers=1)


def test_shares_match_those_of_varying_one_input_at_a_time(model, results):
    variances = {}
    for target, spreads in UNCERTAINTY.items():
        alone = toy.model(model, PACKAGE, uncertainty={target: spreads})
        halys = [closed_form(alone.at_draw(draw)).blame[3].sum() for draw in range(COUNT)]
        variances[f"{target}.{next(iter(spreads))}"] = np.var(halys)
    table = results.sensitivity.query("not discounted").set_index(["measure", "input"])["share"]
    expected = pd.Series(variances) / sum(variances.values())
    assert_allclose(table["halys"][expected.index], expected, atol=0.03)  # measured at 0.017
    assert table["net_monetary_benefit"].index[0] == "intervention.cost"


def test_the_file_of_changes_adds_up_to_the_summary(results):
    keys = ["disease", "measure", "horizon", "discounted"]
    table = pd.read_csv(results.folder / "by_change.csv")
    assert list(table) == ["scenario", "change", *keys, "value"]
    assert set(table["change"]) == {"bmi.exposure", "chd.case_fatality", "cost"}
    summary = results.summary.set_index(keys)["value"]
    assert_allclose(table.groupby(keys)["value"].sum()[summary.index], summary, rtol=1e-9)


def test_the_figures_draw_the_tables_as_gains(results):
    page = (results.folder / "report.html").read_text("utf-8")
    assert "chd: case fatality" in page and "bmi: relative risk of diabetes" in page
    deaths = results.summary.query("measure == 'deaths' and disease == 'total' and not discounted")["value"]
    assert sum(bar.get_width() for bar in results.plot_by_change().axes[0].patches) == pytest.approx(
        -deaths.item()
    )
    bar = results.plot_sensitivity(measure="deaths").axes[0].patches[0]
    first = results.sensitivity.query("measure == 'deaths' and not discounted").iloc[0]
    assert (bar.get_x(), bar.get_x() + bar.get_width()) == pytest.approx((-deaths.item(), -first["at_low"]))
    with pytest.raises(BlameError, match="Did you mean 'halys'"):
        results.plot_sensitivity(measure="haly")


def test_groups_with_their_own_exposures_and_changes(tmp_path):
    exposures = (
        "risk,group,distribution,mean,sd\nbmi,poor,normal,30,4\nbmi,rich,normal,24,4\nsalt,,gamma,9,3\n"
    )
    tables = weight.tables(exposures=exposures, groups="group,share\npoor,0.5\nrich,0.5\n")
    model, branches = toy.build(tmp_path, tables, groups=["poor", "rich"]), tmp_path / "branches.yaml"
    branches.write_text("input_draw_count: 22\nrandom_seed_count: 1\n")
    package = weight.LOSE_ONE | {"chd": {"case_fatality": {"scale": 0.9, "group": "rich"}}}
    configuration = toy.selecting(package) | {"uncertainty": {"bmi": {"diabetes": spread(0.2)}}}
    with pytest.warns(UserWarning), projects.undrawn():
        results = vivarium_blame.run(
            model, branches, engine="lifetable", configuration=configuration, workers=1
        )
    total = "disease == 'total' and measure == 'halys' and not discounted"
    parts = results.by_change.query(total).pivot(index="population", columns="change", values="value")
    summary = results.summary.query(total).set_index("population")["value"]
    assert_allclose(parts.sum(axis=1)[summary.index], summary)
    assert_allclose(parts.loc[["poor", "rich"]].sum(), parts.loc["all"])
    assert parts.loc["poor", "bmi.exposure"] > parts.loc["rich", "bmi.exposure"]
    assert parts["chd.case_fatality"].fillna(0)["poor"] == 0
    ranked = results.sensitivity.query("population == 'all' and measure == 'halys'").iloc[0]
    assert ranked["input"] == "bmi.diabetes" and ranked["share"] > 0.99
