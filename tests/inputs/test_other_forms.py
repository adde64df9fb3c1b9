"""Synthetic tables in the forms that sources publish: both sexes, units, tables by measure."""

import re

import pandas as pd
import pytest

import vivarium_blame
from tests import toy
from tests.inputs.samples import DISEASES, EVERY_TABLE, POPULATION, TRENDS, problems, read, with_column
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.importers import import_inputs
from vivarium_blame.model.checks.remarks import model_notes


def test_both_sexes_share_a_rate_and_split_a_count(tmp_path):
    tables = read(
        tmp_path,
        population="sex,age,population,mortality_rate,yld_rate\nBoth,40-41,1000,0.05,0.1\n",
        diseases=DISEASES.partition("\n")[0] + "\nchd,persons,40+,0.01,0.001,0.1,0.2\n",
    )
    assert tables.population["population"].values[0, :, 40:].tolist() == [[250, 250]] * 2
    assert tables.population["mortality_rate"].values[0, :, 40].tolist() == [0.05, 0.05]
    assert tables.diseases["chd"]["incidence"].values[0, :, 41].tolist() == [0.001, 0.001]
    assert any("half of it is female" in note for note in tables.notes)


def test_totals_beside_the_sexes_are_refused(tmp_path):
    (problem,) = problems(tmp_path, population=POPULATION + "both,40,3000,0.03,0.12\n")[:1]
    assert "a row for both sexes and a row for one" in problem


@pytest.mark.parametrize(
    ("header", "cell", "value"),
    [
        ("Remission (rates)", "0.15", 0.15),
        ("Remission rate per person-year", "0.15", 0.15),
        ("Remission (rates * 1000)", "150", 0.15),
        ('"Remission (per 100,000)"', "15000", 0.15),
        ("remission_per_100k", "15000", 0.15),
        ("Remission [/1000]", "150", 0.15),
        ("Remission (% per year)", "15", 0.15),
        ("Remission (% per year)", "15%", 0.15),
        ("Cost prevalent (NZ$)", "150", 150),
    ],
)
def test_units_in_headers(tmp_path, header, cell, value):
    columns = read(tmp_path, diseases=with_column(DISEASES, header, cell)).diseases["chd"]
    assert columns[list(columns)[-1]].values[0, 0, 40] == value
    assert list(columns)[-1] in ("remission", "cost_prevalent")


def test_units_of_ages_counts_and_proportions(tmp_path):
    population = POPULATION.replace("age,population", "Age (years),Population ('000)")
    tables = read(tmp_path, population=population, diseases=DISEASES.replace("prevalence", "Prevalence (%)"))
    assert tables.population["population"].values[0, 0, 40] == 1_000_000
    assert tables.diseases["chd"]["prevalence"].values[0, 0, 40] == 0.0001


@pytest.mark.parametrize(
    "header", ["Remission (%)", "Remission (per month)", "Remission 2000", "Remission per 1000 population"]
)
def test_doubtful_units_are_refused_with_the_form_to_write(tmp_path, header):
    (problem,) = problems(tmp_path, diseases=with_column(DISEASES, header, 0.1))
    assert (
        "to a rate per person-year and write 'remission', or give a unit as in 'remission (per 1,000)'"
        in problem
    )


BY_MEASURE = {
    "population": POPULATION,
    "prevalence": "sex,age,CHD,Prostate cancer\nF,40+,0.01,\nM,40,0.02,0.001\nM,41+,0.03,0.002\n",
    "incidence": "sex,age,CHD (per 1000),Prostate cancer\nF,40+,1,\nM,40+,2,0.0005\n",
    "case_fatality": "Age group,CHD,Prostate cancer\n40+,0.1,0.05\n",
    "disability_weight": "CHD,Prostate cancer\n0.2,0.3\n",
    "incidence_apc": "sex,CHD\nF,-1\nM,-2%\n",
}


def read_measures(folder, **changes):
    for name, text in (BY_MEASURE | changes).items():
        if text:
            (folder / f"{name}.csv").write_text(text)
    return read_folder(folder)


def test_a_table_for_each_measure(tmp_path):
    tables = read_measures(tmp_path)
    chd, cancer = tables.diseases["chd"], tables.diseases["prostate_cancer"]
    assert chd["prevalence"].values[0, :, 40:].tolist() == [[0.01] * 3, [0.02, 0.03, 0.03]]
    assert chd["incidence"].values[0, :, 41].tolist() == [0.001, 0.002]
    assert chd["incidence"].apc[:, 41].tolist() == [-1, -2]
    assert cancer["incidence"].values[0, :, 41].tolist() == [0, 0.0005]
    assert (cancer["incidence"].apc, cancer["disability_weight"].values[0, 1, 42]) == (None, 0.3)
    assert (tables.labels["chd"], tables.labels["prostate_cancer"]) == ("CHD", "Prostate cancer")
    import_inputs(tmp_path, tmp_path / "copy")
    assert read_folder(tmp_path / "copy").digest == tables.digest


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"case_fatality": None}, "but no case_fatality.csv"),
        ({"diseases": DISEASES}, "has diseases.csv and also"),
        ({"remission": "CHDD\n0.1\n"}, "prevalence.csv: there are no values for 'chdd'.*Did you mean 'chd'"),
        ({"disability_weight": "CHD,Prostate cancer\n20,0.3\n"}, "row 2, column 'chd': 20 is above 1"),
        ({"remission": "sex,CHD\nF,0.1\nM,\n"}, "remission.csv, column 'chd': there are no male values"),
        ({"remission": "age,CHD\n40,0.1\n41+,\n"}, "remission.csv, row 3.*a value is missing for 'chd'"),
        ({"remission": "age,CHD\n40,0.1\n"}, "remission.csv: there is a gap in ages"),
        ({"remission": "CHD per 1000\n1\n"}, "any unit in brackets"),
        ({"remission": "disease,value\nCHD,1\n"}, "Give each disease a column"),
        ({"incidence_apc": "year,CHD\n2020,-1\n"}, "a trend takes no years"),
        ({"incidence": "sex,CHD,Prostate cancer\nF,,\nM,0.002,0.0005\n"}, "'chd': there are no female"),
    ],
)
def test_refusals_of_tables_by_measure(tmp_path, changes, message):
    with pytest.raises(BlameError, match=message):
        read_measures(tmp_path, **changes)


def test_no_deaths_at_one_age_of_a_small_population_is_no_error(tmp_path):
    population = POPULATION.replace("1000,0.01", "100,0")
    assert read(tmp_path, population=population).population["mortality_rate"].values[0, 0, 40] == 0
    (problem,) = problems(tmp_path, population=POPULATION.replace("1000,0.01", "100000,0"))
    assert re.search("well above all-cause deaths.*pool several years", problem)


def test_a_gap_in_relative_risks_explains_the_end_and_the_filler(tmp_path):
    ratios = "risk,category,disease,age_start,age_end,relative_risk\n"
    ratios += "smoking,current,chd,0,40,3\nsmoking,current,chd,41,43,2\n"
    problem = problems(tmp_path, risks=EVERY_TABLE["risks"], relative_risks=ratios)[0]
    assert (
        "write age_start 0 and age_end 41. Or else add the rows, with 1 where there is no effect" in problem
    )


def test_a_notice_on_trends_is_kept_outside_the_digest(tmp_path):
    plain = read(tmp_path, mortality_trends=TRENDS)
    tables = read(tmp_path, mortality_trends=with_column(TRENDS, "notice", "Not for sale.", "", "", ""))
    assert (tables.trend_notices, tables.digest) == (("Not for sale.",), plain.digest)


def test_remission_is_switched_off_by_disease(tmp_path):
    diseases = with_column(DISEASES + "copd,both,40+,0.01,0.001,0.1,0.2\n", "remission", 0.1)
    (tmp_path / "about.yaml").write_text("derived_remission: [chd, copd]\nno_remission: [CHD]")
    tables = read(tmp_path, diseases=diseases)
    assert [name for name, columns in tables.diseases.items() if "remission" in columns] == ["copd"]
    assert tables.derived_remission == ("copd",)
    (tmp_path / "about.yaml").write_text("no_remission: [chdd]")
    assert "Did you mean 'chd'" in problems(tmp_path, diseases=diseases)[0]


def test_observed_deaths_are_kept_apart_from_the_rates(tmp_path):
    tables = read(tmp_path, diseases=with_column(DISEASES, "observed_mortality_rate", 0.003))
    assert tables.observed_deaths["chd"].values[0, 0, 40] == 0.003
    assert list(tables.diseases["chd"]) == list(read(tmp_path).diseases["chd"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_notice_reaches_the_notes_of_results_that_follow_the_trends(tmp_path):
    trends = pd.MultiIndex.from_product([[2000, 2030]], names=["year"]).to_frame()
    trends = trends.assign(cause="all", sex="both", age="0+", rate=0.01, notice="Not for sale.")
    model = toy.build(tmp_path, toy.tables() | {"mortality_trends": trends})
    assert "Not for sale." not in model_notes(toy.model(model))
    following = {"mortality_trends": {"all_causes": {"mortality": "all"}}} | toy.selecting(
        {"chd": {"incidence": 0.5}}
    )
    assert "Not for sale." in vivarium_blame.run(model, engine="lifetable", configuration=following).notes
