"""Synthetic files in the shape of the Human Mortality Database's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.inputs.samples import DISEASES, problems, read, with_column
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.importers import import_inputs


def life_table(sex, level):
    lines = [
        f"Synthetica, Life tables (period 1x1), {sex}\tLast modified: 1 Jan 2020;  Protocol: v6 (2017)",
        "",
    ]
    lines.append("  Year          Age         mx       qx    ax      lx      dx      Lx       Tx     ex")
    for year in (2017, 2018, 2019):
        for age in range(111):
            rate = level * (age + 1) + (2019 - year) / 100
            lines.append(
                f"  {year} {age:>10}{' +'[age == 110]} {rate:10.5f}  0.1  0.50  100  1  99  999  9.99"
            )
    return "\n".join(lines) + "\n"


@pytest.fixture
def with_life_tables(tmp_path):
    (tmp_path / "fltper_1x1.txt").write_text(life_table("Females", 0.001))
    (tmp_path / "renamed.txt").write_text(life_table("Males", 0.002))
    (tmp_path / "bltper_1x1.txt").write_text(life_table("Total", 0.0015))
    return tmp_path


PEOPLE = "sex,age,population,yld_rate\nF,40-44,500,0.1\nF,45+,900,0.1\nM,40+,900,0.1\n"
SIMPLE = DISEASES.partition("\n")[0] + "\nchd,both,40+,0.01,0.001,0.1,0.2\n"


def test_life_tables_give_the_latest_years_mortality(with_life_tables):
    tables = read(with_life_tables, population=PEOPLE, diseases=SIMPLE)
    mortality = tables.population["mortality_rate"]
    assert mortality.years == (2019,)
    assert mortality.values[0][:, [40, 110]].tolist() == [[0.041, 0.111], [0.082, 0.222]]
    survival = np.exp(-np.cumsum([0, *mortality.values[0, 0, 45:-1]]))
    assert_allclose(tables.population["population"].values[0, 0, 45:], 900 * survival / survival.sum())


def test_life_tables_run_from_the_populations_year(with_life_tables):
    population = with_column(with_column(PEOPLE, "year", 2018), "mortality_apc", -1)
    mortality = read(with_life_tables, population=population, diseases=SIMPLE).population["mortality_rate"]
    assert (mortality.years, mortality.apc[0, 40]) == ((2018, 2019), -1)
    assert mortality.values[:, 0, 40].tolist() == [0.051, 0.041]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.04100  0.1", "0.04100", "row 24: there are 9 values under 10 headers"),
        ("0.04100", ".", "266, column 'mx': '.' is not a number"),
        ("(period", "(cohort", "is a cohort life table"),
        ("Females", "Males", "one life table for males, and there is fltper_1x1.txt and renamed.txt"),
    ],
)
def test_refusals_of_life_tables(with_life_tables, old, new, message):
    (with_life_tables / "fltper_1x1.txt").write_text(life_table("Females", 0.001).replace(old, new))
    assert message in problems(with_life_tables, population=PEOPLE, diseases=SIMPLE)[0]


def read_female(folder, rows, population="sex,age,population,yld_rate\nF,80-89,1000,0.1\n"):
    text = "Synthetica, Life tables (period 5x5), Females\n\nYear Age mx qx\n"
    (folder / "fltper_5x5.txt").write_text(text + "".join(f"{row} 0.1\n" for row in rows))
    return read(folder, population=population, diseases=SIMPLE)


def test_rows_that_are_not_used_are_not_checked(tmp_path):
    rows = [
        "1751 80-89 9.0",
        "1915 80-89 .",
        "2019 75-79 .",
        "2019 80-89 0.05",
        "2019 90+ 6.0",
        "2020 80-89 .",
    ]
    mortality = read_female(tmp_path, rows).population["mortality_rate"]
    assert (mortality.years, mortality.values[0, 0, 85]) == ((2019,), 0.05)


def test_a_period_holds_from_its_first_year(tmp_path):
    rows = ["2000-2009 80-89 0.07", "2010-2019 80-89 0.06", "2020-2022 80-89 0.05"]
    tables = read_female(tmp_path, rows, "sex,age,year,population,yld_rate\nF,80-89,2017,1000,0.1\n")
    mortality = tables.population["mortality_rate"]
    assert (mortality.years, mortality.values[:, 0, 85].tolist()) == ((2010, 2020), [0.06, 0.05])
    assert not tables.warnings


def test_missing_years_that_a_model_may_reach_get_a_warning(tmp_path):
    rows = ["1913 80-89 0.07", "1914 80-89 .", "1915 80-89 .", "1916 80-89 0.05"]
    tables = read_female(tmp_path, rows, "sex,age,year,population,yld_rate\nF,80-89,1913,1000,0.1\n")
    assert "no death rates for 1914 to 1915" in tables.warnings[0]


@pytest.fixture
def with_counts(with_life_tables):
    lines = [
        "Synthetica, Population size (abridged)\tLast modified: 1 Jan 2020",
        "",
        "Year Age Female Male Total",
    ]
    for year, people in (("1751", "."), ("2018-", 1), ("2018+", 500), ("2020", 1000)):
        ages = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 110, 5)), "110+"]
        lines += [f"  {year}  {age}  {people}  {people * 2 if people != '.' else '.'}  ." for age in ages]
    (with_life_tables / "Population.txt").write_text("\n".join(lines))
    (with_life_tables / "diseases.csv").write_text(SIMPLE.replace("40+", "0+"))
    return with_life_tables


def test_counts_alone_give_the_latest_people_and_the_diseases_disability(with_counts):
    tables = read_folder(with_counts)
    people = tables.population["population"]
    assert people.years == (2020,)
    assert people.values[0][:, [0, 2, 42, 110]].tolist() == [[1000, 250, 200, 1000], [2000, 500, 400, 2000]]
    assert tables.population["mortality_rate"].years == (2019,)
    assert_allclose(tables.population["yld_rate"].values, 0.01 * 0.2)
    assert "gives no disability" in tables.warnings[0]
    import_inputs(with_counts, with_counts / "copy")
    assert read_folder(with_counts / "copy").digest == tables.digest


def test_a_table_beside_the_counts_gives_the_year_the_ages_and_the_rest(with_counts):
    tables = read(with_counts, population="sex,age,year,yld_rate\nboth,42-51,2018,0.1\n", diseases=SIMPLE)
    assert_allclose(tables.population["population"].values[0, :, 41:], [[0, *[100] * 10], [0, *[200] * 10]])
    assert (tables.population["mortality_rate"].years, tables.warnings) == ((2018, 2019), ())
    assert "may have neither" in problems(with_counts, population=PEOPLE)[0]
