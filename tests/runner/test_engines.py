"""Which engines run, how often the stratified life table is solved, and which engine gives the answer."""

import shutil
from functools import partial

import numpy as np
import pytest

from tests.runner import projects
from vivarium_blame import BlameError, limits, load, run
from vivarium_blame.blame.comparison import KNOWN_GAPS
from vivarium_blame.results.report.words import amount
from vivarium_blame.results.results import summaries_of
from vivarium_blame.store import record
from vivarium_blame.store.summaries import NO_KNOWN_GAPS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TOO_MANY = "past its limit of 0"


@pytest.fixture(autouse=True)
def undrawn():
    with projects.undrawn():
        yield


@pytest.fixture
def model(tmp_path, toy_model):
    return projects.model(tmp_path, toy_model)


@pytest.fixture
def solved(monkeypatch):
    """The scenario and draw of each stratified table that is solved."""
    calls = []
    for name in ("estimate_stratified", "stratified"):

        def counted(solve, model):
            calls.append((model.scenario.name, model.draw))
            return solve(model)

        monkeypatch.setattr(record, name, partial(counted, getattr(record, name)))
    return calls


def engines_of(results):
    tables = ("summary", "blame", "totals", "by_year", "life_expectancy", "cost_effectiveness")
    (found,) = {tuple(sorted(set(getattr(results, name)["engine"]))) for name in tables}
    return found


def test_by_default_all_run_and_the_stratified_table_is_solved_once_in_a_draw(model, solved, tmp_path):
    branches = projects.branches(tmp_path, input_draws=[4, 2], random_seeds=[7, 3])
    results = run(model, branches, out=tmp_path / "out", workers=1)
    assert engines_of(results) == ("lifetable", "microsim", "stratified")
    assert sorted(solved) == [("cure", 2), ("cure", 4)]
    assert results.best_engine == "stratified" and not summaries_of(results).caveats

    row, comparison = ["disease", "measure", "horizon", "discounted"], results.comparison
    own = comparison.merge(results.summary.query("engine == 'stratified'"), on=row)
    np.testing.assert_allclose(own["stratified"], own["value"], rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(own["stratified"], own[["closed_form", *KNOWN_GAPS]].sum(axis=1))
    assert not own["monte_carlo_error"].any() and (own["lower"] < own["upper"]).any()

    for path in (tmp_path / "out/results/ledger").iterdir():
        if (job := record.Record.read(path)).stratified and job.input_draw == 4:
            path.unlink()
    lacking = load(tmp_path / "out", by="sex", allow_missing=True)
    assert set(lacking.summary["engine"]) == {"lifetable", "microsim"} and lacking.best_engine == "microsim"
    assert any("stratified life table is left out" in warning for warning in lacking.warnings)


def test_each_life_table_alone_gives_only_its_own_rows(model, solved, tmp_path):
    branches = projects.branches(tmp_path, projects.scenarios("cure", "vaccine"), input_draws=[1, 2])
    alone = run(model, branches, engine="stratified", workers=1, by="sex")
    assert engines_of(alone) == ("stratified",) and alone.best_engine == "stratified"
    assert len(solved) == len(set(solved)) == 4

    solved.clear()
    for _ in range(2):  # The second finds the run finished.
        classical = run(model, branches, out=tmp_path / "out", engine="lifetable", workers=1)
    assert engines_of(classical) == ("lifetable",) and classical.best_engine == "lifetable"
    assert sorted(solved) == [("cure", None), ("vaccine", None)]
    with pytest.raises(BlameError, match="they ran different engines"):
        load(alone.folder, classical.folder)


@pytest.mark.parametrize(("factor", "is_warned"), [(1.04, False), (1.07, True), (0.94, True)])
def test_the_classical_table_alone_is_checked_at_central_values(model, monkeypatch, factor, is_warned):
    def off(model):
        classical = record.closed_form(model)
        return classical._replace(blame=classical.blame / factor)

    monkeypatch.setattr(record, "stratified", off)
    results = run(model, engine="lifetable", workers=1)
    caveats = summaries_of(results).caveats
    assert len(caveats) == is_warned and set(caveats) <= set(results.warnings)
    assert summaries_of(load(results.folder, by="sex")).caveats == caveats
    if is_warned:
        halys = results.summary.query("disease == 'total' and measure == 'halys'")["value"].iloc[0]
        assert all(f"gains {amount(figure)} HALYs" in caveats[0] for figure in (halys, halys / factor))


def test_past_the_limit_on_strata_the_microsimulation_answers(model, monkeypatch):
    monkeypatch.setattr(limits, "STRATA", 0)
    results = run(model, engine="both", workers=1)
    assert engines_of(results) == ("lifetable", "microsim") and results.best_engine == "microsim"
    assert any(TOO_MANY in note for note in results.notes)
    assert results.comparison["stratified"].isna().all()
    assert NO_KNOWN_GAPS in summaries_of(results).runs[0]["gaps"]
    assert any(TOO_MANY in note for note in run(model, engine="lifetable", workers=1).notes)
    with pytest.raises(BlameError, match=f"{TOO_MANY}.*use --engine microsim"):
        run(model, engine="stratified")


def test_the_microsimulation_answers_if_a_component_is_added(tmp_path, toy_model):
    assert run(projects.model(tmp_path, toy_model, faults=True), workers=1).best_engine == "microsim"


def test_a_model_of_stock_parts_has_no_stratified_table():
    with pytest.raises(BlameError, match="not a model of tables"):
        run(projects.STOCK, engine="stratified")


@pytest.mark.parametrize(("dependence", "best"), [(0.04, "lifetable"), (-0.06, "microsim")])
def test_results_of_format_2_lead_with_the_life_table_unless_it_was_far_off(tmp_path, dependence, best):
    shutil.unpack_archive(projects.ROOT / "tests/stored/2.zip", tmp_path)
    summaries = summaries_of(load(tmp_path / "run"))
    comparison = summaries.tables["comparison"]
    assert comparison["stratified"].isna().all()
    comparison["dependence"] = dependence * comparison["closed_form"]
    assert summaries.best_engine == best
