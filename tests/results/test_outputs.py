import json
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests import toy
from tests.results.made_up import job, one, without_page
from vivarium_blame import __version__, limits
from vivarium_blame.blame.estimate import STRATA
from vivarium_blame.components import ChronicDisease
from vivarium_blame.errors import BlameError
from vivarium_blame.results.outputs import write_outputs
from vivarium_blame.results.pairs import Pair
from vivarium_blame.store import cells
from vivarium_blame.store.record import Record, pair
from vivarium_blame.store.summaries import OUTPUT_FILES

JOB = ["engine", "scenario", "input_draw", "random_seed"]
HEALTHIER = {"chd": {"halys": 4}}
# The draws have unequal numbers of seeds, so that a plain mean of the jobs would be wrong.
SEEDS = [(0, 3), (0, 4), (1, 3)]
MODEL = {
    "blame": {"horizons": [4], "discount": {"health": 0.03, "money": 0.1}, "synthetic": True},
    "uncertainty": {"chd": {"incidence": {"distribution": "lognormal", "sd": 0.4}}},
}
SCENARIOS = {
    "cure": {"cancer": {"case_fatality": 1.5}},
    "prevent": {"chd": {"incidence": 0.5}, "cost": {"per_year": 1000}},
}


@pytest.fixture(scope="module")
def pairs(toy_model, tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("jobs"), []
    for draw, seed in SEEDS:
        paths = {name: folder / f"{name}_{draw}_{seed}.parquet" for name in ("baseline", *SCENARIOS)}
        for name, path in paths.items():
            keys = {"input_data": {"input_draw_number": draw}, "randomness": {"random_seed": seed}}
            record = toy.record(
                toy_model, **MODEL, **keys, intervention={"scenario": name, "scenarios": SCENARIOS}
            )
            record.to_table().to_parquet(path)
        found += [Pair("toy", name, draw, seed, paths[name], paths["baseline"]) for name in SCENARIOS]
    return found


@pytest.fixture(scope="module")
def results(pairs, tmp_path_factory):
    return without_page(pairs, tmp_path_factory.mktemp("out"), STRATA)


def draw_means(table, keys):
    """Sum the cells of each job, and then average the seeds of each draw."""
    jobs = table.groupby([*JOB, *keys], observed=True)["value"].sum()
    return jobs.groupby([*JOB[:3], *keys], observed=True).mean()


def test_the_files_have_the_published_columns_and_versions(results):
    assert {path.name for path in results.folder.iterdir()} == set(OUTPUT_FILES)
    assert list(results.blame) == [*JOB, *STRATA, "disease", "measure", "value"]
    assert list(results.totals) == [*JOB, *STRATA, "measure", "value"]
    assert list(results.summary) == [
        *["engine", "scenario", "disease", "measure", "horizon", "discounted"],
        *["value", "lower", "upper", "monte_carlo_error", "parameter_sd"],
    ]
    for name in ("blame", "totals"):
        metadata = pq.read_metadata(results.folder / f"{name}.parquet").metadata
        assert (metadata[b"format_version"], metadata[b"package_version"]) == (b"3", __version__.encode())
    description = json.loads((results.folder / "results.json").read_text())
    assert (description["format_version"], description["package_version"]) == (3, __version__)
    assert description["runs"][1]["model"]["configuration"]["intervention"]["scenario"] == "prevent"
    written = pd.read_csv(results.folder / "summary.csv")
    pd.testing.assert_frame_equal(written, results.summary, check_dtype=False)


def test_blame_adds_up_to_the_totals_in_every_cell(results):
    cell = ["engine", "input_draw", "random_seed", *STRATA, "measure"]
    # A pivot refuses duplicates, so this also shows that each baseline is there once.
    totals = results.totals.pivot(index=cell, columns="scenario", values="value")
    blame = results.blame.pivot_table("value", cell, "scenario", "sum", observed=True).reindex(totals.index)
    for scenario in SCENARIOS:
        assert blame[scenario].any()
        np.testing.assert_allclose(
            blame[scenario], totals[scenario] - totals["baseline"], atol=1e-6, equal_nan=False
        )


def test_the_life_table_counts_once_in_a_draw_and_zeros_are_kept(results):
    blame = results.blame.query("scenario == 'cure'")
    assert sorted(
        blame[JOB].drop_duplicates().drop(columns="scenario").itertuples(index=False, name=None)
    ) == [
        ("lifetable", 0, 3),
        ("lifetable", 1, 3),
        *(("microsim", *key) for key in SEEDS),
        ("stratified", 0, 3),
        ("stratified", 1, 3),
    ]
    untouched = blame.query("disease == 'flu'")["value"]
    assert len(untouched) == (blame["disease"] == "cancer").sum()
    assert not untouched.any()


@pytest.mark.parametrize(("horizon", "discounted"), [(10, False), (10, True), (4, True)])
def test_the_summary_follows_from_the_cells(results, horizon, discounted):
    blame = results.blame.query("year < 2011 + @horizon")
    rate = np.where(blame["measure"].isin(["expenditure", "income"]), 0.1, 0.03) * discounted
    blame = blame.assign(value=blame["value"] / (1 + rate) ** (blame["year"] - 2011))
    blame = pd.concat([blame.astype({"disease": str}), blame.assign(disease="total")])
    row = ["engine", "scenario", "disease", "measure"]
    draws = draw_means(blame, row[2:]).groupby(row, observed=True)
    summary = results.summary.query("horizon == @horizon and discounted == @discounted").set_index(row)
    assert len(summary) == draws.ngroups
    np.testing.assert_allclose(summary["value"], draws.mean()[summary.index], atol=1e-6)
    solved = summary.query("engine == 'lifetable'")
    for column, expected in {
        "lower": draws.quantile(0.025),
        "upper": draws.quantile(0.975),
        "parameter_sd": draws.std(),
    }.items():
        np.testing.assert_allclose(solved[column], expected[solved.index], atol=1e-6)


def test_the_breakdowns_follow_from_the_cells(results):
    blame = results.blame
    blame["age_group"] = np.where(blame["year"] - blame["year_of_birth"] < 65, "45 to 64", "65 to 84")
    for table, keys in ((results.by_year, ["year"]), (results.by_age_and_sex, ["sex", "age_group"])):
        row = ["engine", "scenario", "disease", "measure", *keys]
        expected = draw_means(blame, row[2:]).groupby(row, observed=True).mean()
        found = table.set_index(row)["value"]
        np.testing.assert_allclose(found, expected.reindex(found.index, fill_value=0), atol=1e-6)


def test_monte_carlo_error_weighs_seeds_within_their_draw(results, pairs):
    estimates = [pair(Record.read(p.baseline), Record.read(p.path)) for p in pairs if p.scenario == "prevent"]
    a, b, c = (toy.sums(estimate, "variance").loc["chd", "halys"] for estimate in estimates)
    row = {"scenario": "prevent", "disease": "chd", "measure": "halys", "horizon": 10, "discounted": False}
    counted, solved = (one(results.summary, engine=engine, **row) for engine in ("microsim", "lifetable"))
    assert counted.monte_carlo_error == pytest.approx(np.sqrt((a + b) / 4 + c) / 2)
    assert solved.monte_carlo_error == 0
    compared = one(results.comparison, **row)
    assert (compared.microsim, compared.closed_form) == pytest.approx((counted.value, solved.value))
    assert compared.standard_error == pytest.approx(counted.monte_carlo_error)
    assert abs(compared.difference) < compared.detectable


def test_engines_that_disagree_are_a_warning(toy_model, pairs, results, tmp_path, monkeypatch):
    right, clean = ChronicDisease.get_rate, pairs[1]
    monkeypatch.setattr(ChronicDisease, "get_rate", lambda *given, **named: 2 * right(*given, **named))
    keys = {
        "input_data": {"input_draw_number": clean.input_draw},
        "randomness": {"random_seed": clean.random_seed},
    }
    record = toy.record(
        toy_model, **MODEL, **keys, intervention={"scenario": clean.scenario, "scenarios": SCENARIOS}
    )
    record.to_table().to_parquet(tmp_path / "biased.parquet")
    biased = without_page([replace(clean, path=tmp_path / "biased.parquet")], tmp_path / "out")
    assert any("disagree" in warning for warning in biased.warnings)
    assert not any("disagree" in warning for warning in results.warnings)


def test_one_draw_gives_the_microsimulation_an_interval_and_the_life_table_none(pairs, tmp_path):
    results = without_page(pairs[1:2], tmp_path)
    total = results.summary.query(
        "disease == 'total' and measure == 'halys' and horizon == 10 and not discounted"
    )
    counted, solved = one(total, engine="microsim"), one(total, engine="lifetable")
    assert counted.upper - counted.value == pytest.approx(1.959964 * counted.monte_carlo_error)
    assert counted.lower < counted.value
    assert np.isnan([solved.lower, solved.upper, solved.parameter_sd, counted.parameter_sd]).all()
    assert any("input draw 0 alone" in note for note in results.notes)


def test_slots_are_gathered_over_the_jobs(results, pairs):
    own = [pd.DataFrame(Record.read(p.path).reservations) for p in pairs if p.scenario == "cure"]
    gathered = results.reservations.query("scenario == 'cure'")
    assert gathered["overflow"].sum() == sum(table["overflow"].sum() for table in own) > 0
    assert gathered["width"].max() == max(table["width"].max() for table in own)


def test_the_order_of_the_pairs_changes_no_byte(results, pairs, tmp_path):
    seen = []
    without_page(pairs[::-1], tmp_path, STRATA[::-1], on_pair=lambda: seen.append(1))
    assert len(seen) == len(pairs)
    for name in OUTPUT_FILES:
        assert (tmp_path / name).read_bytes() == (results.folder / name).read_bytes(), name


@pytest.mark.parametrize("by", [[], ["year"]])
def test_fewer_strata_merge_cells_and_leave_the_summary_alone(results, pairs, tmp_path, by, monkeypatch):
    monkeypatch.setattr(cells, "ROWS_AT_ONCE", 100)
    fewer = without_page(pairs, tmp_path, by)
    row = [*JOB, *by, "disease", "measure"]
    assert list(fewer.blame) == [*row, "value"]
    found = fewer.blame.set_index(row)["value"]
    np.testing.assert_allclose(
        found, results.blame.groupby(row, observed=True)["value"].sum()[found.index], atol=1e-6
    )
    pd.testing.assert_frame_equal(fewer.summary, results.summary)


@pytest.mark.parametrize("engine", ["lifetable", "microsim"])
def test_one_engine_has_no_comparison(pairs, tmp_path, engine):
    results = without_page(pairs[:1], tmp_path, engines=[engine])
    assert set(results.summary["engine"]) == set(results.blame["engine"]) == {engine}
    assert results.comparison.empty
    assert "verdict" in pd.read_csv(tmp_path / "comparison.csv")


def test_too_many_rows_are_refused_before_anything_is_written(results, pairs, tmp_path, monkeypatch):
    rows = len(results.blame)
    monkeypatch.setattr(limits, "BLAME_ROWS", rows - 1)
    with pytest.raises(BlameError, match=f"{rows:,} rows .* --by"):
        without_page(pairs, tmp_path / "out", STRATA)
    assert not (tmp_path / "out").exists()


def test_finished_results_are_replaced_only_when_asked_and_only_by_whole_ones(tmp_path):
    out, better = tmp_path / "out", [job(tmp_path, {"chd": {"halys": 9}}, draw=n) for n in range(2)]
    without_page([job(tmp_path, HEALTHIER)], out)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    with pytest.raises(BlameError, match="already holds results"):
        without_page(better, out)
    better[1].path.write_text("cut short")
    with pytest.raises(BlameError, match="cut short"):
        without_page(better, out, overwrite=True)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    assert without_page(better[:1], out, overwrite=True).summary["value"].max() == 18


@pytest.mark.parametrize("rows_at_once", [1, cells.ROWS_AT_ONCE])
def test_a_write_that_fails_once_in_the_background_is_not_lost(tmp_path, monkeypatch, rows_at_once):
    write, failures = pq.ParquetWriter.write_table, [OSError("No space left on device")]

    def fail_once(file, group):
        if failures:
            raise failures.pop()
        write(file, group)

    out, pairs = tmp_path / "out", [job(tmp_path, HEALTHIER, draw=n) for n in range(4)]
    without_page(pairs[:1], out)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    monkeypatch.setattr(cells, "ROWS_AT_ONCE", rows_at_once)
    monkeypatch.setattr(pq.ParquetWriter, "write_table", fail_once)
    with pytest.raises(OSError, match="No space"):
        without_page(pairs, out, overwrite=True)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


def test_memory_does_not_grow_with_the_jobs(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "ROWS_AT_ONCE", 10_000)
    blame = {f"disease {n}": {"halys": n} for n in range(10)}
    jobs = [job(tmp_path, blame, years=100, draw=n) for n in range(60)]

    def peak(draws):
        tracemalloc.start()
        try:
            without_page(jobs[:draws], tmp_path / str(draws), STRATA)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)
    # A job's cells alone take 64 kB.
    assert peak(60) - peak(10) < 50 * 10_000


def test_a_model_of_stock_parts_has_one_engine(tmp_path):
    stock, small = toy.EXAMPLE.with_name("stock.yaml"), {"population": {"population_size": 500}}
    tables = toy.simulate(stock, small | {"time": {"end": {"year": 2012}}})
    for name in ("ledger", "baseline_ledger"):
        tables[name].to_parquet(tmp_path / name)
    pairs = [Pair("stock", "statins", None, 0, tmp_path / "ledger", tmp_path / "baseline_ledger")]
    results = write_outputs(pairs, tmp_path / "out", by=STRATA)
    expected = tables["summary"].set_index(["disease", "measure", "discounted"])["value"]
    found = results.summary.set_index(expected.index.names)["value"]
    np.testing.assert_allclose(found, expected[found.index])
    assert results.comparison.empty and results.cost_effectiveness.empty
    assert "no life table checks it" in (tmp_path / "out" / "report.html").read_text("utf-8")
    with pytest.raises(BlameError, match="needs a model of tables"):
        without_page(pairs, tmp_path / "other", engines=["lifetable"])


def test_workers_need_not_load_what_draws():
    code = "import sys, vivarium_blame.results.outputs; print({'matplotlib', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
