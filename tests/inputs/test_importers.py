"""Ordinary tables, and synthetic files in the shape of a GBD export."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from tests.inputs.samples import EVERY_TABLE, read
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.importers import import_inputs

GROUPS = {"<1 year": 0.5, "12-23 months": 1.5, "2-4 years": 3.5}
GROUPS |= {f"{age}-{age + 4} years": age + 2.5 for age in range(5, 95, 5)} | {"95+ years": 97.5}
FATALITY, WEIGHT = 0.05, 0.2
REMISSION = {"Ischemic heart disease": 0, "Prostate cancer": 0.15}
YLDS = "YLDs (Years Lived with Disability)"


def incidence(age):
    return 2e-6 * age**2


def prevalence(remission):
    def change(age, ill):
        return (incidence(age) - FATALITY * ill) * (1 - ill) - remission * ill

    return solve_ivp(change, (0, 100), [0], t_eval=list(GROUPS.values()), rtol=1e-8, atol=1e-12).y[0]


@pytest.fixture(scope="module")
def export():
    ages = np.array(list(GROUPS.values()))
    people = 1000 + 10 * np.arange(len(ages))
    causes = {"All causes": {"Deaths": 0.002 + 0.001 * ages, YLDS: 0.1 + 0 * ages}}
    causes["Lower respiratory infections"] = {
        "Deaths": 1e-4,
        YLDS: 2e-4,
        "Prevalence": 0.002,
        "Incidence": 0.1,
    }
    for name, remission in REMISSION.items():
        ill = prevalence(remission)
        new = incidence(ages) * (1 - ill)
        causes[name] = {"Deaths": FATALITY * ill, YLDS: WEIGHT * ill, "Prevalence": ill, "Incidence": new}
    keys = {"location": "Synthetica", "age": list(GROUPS), "year": 2021}
    rows = pd.concat(
        pd.DataFrame(
            {"measure": measure, "sex": sex, "cause": cause, "metric": metric, **keys, "val": rate * scale}
        )
        for cause, measures in causes.items()
        for measure, rate in measures.items()
        for sex in ("Female", "Male")
        for metric, scale in (("Number", people), ("Rate", 1e5))
    )
    restricted = (rows["cause"] == "Prostate cancer") & (
        (rows["sex"] == "Female") | (rows["age"] == "<1 year")
    )
    return rows[~restricted].assign(upper=1, lower=0).reset_index(drop=True)


def import_rows(folder, *parts):
    (folder / "export").mkdir(parents=True)
    (folder / "export" / "citation.txt").write_text("Synthetic")
    for number, rows in enumerate(parts):
        rows.to_csv(folder / "export" / f"IHME-GBD-{number}.csv", index=False)
    model = import_inputs(folder / "export", folder / "inputs")
    return model, read_folder(folder / "inputs")


@pytest.fixture(scope="module")
def imported(export, tmp_path_factory):
    return import_rows(tmp_path_factory.mktemp("gbd"), export)


def test_the_rates_behind_an_export_are_recovered(imported):
    model, tables = imported
    people = tables.population["population"].values[0, 0]
    assert_allclose(
        [people[0], people[1], people[3], people[42], people[95:].sum()], [1000, 1010, 340, 220, 1210]
    )
    assert_allclose(tables.population["mortality_rate"].values[0, :, 42], 0.0445)
    assert_allclose(tables.acute_diseases["lower_respiratory_infections"]["mortality_rate"].values, 1e-4)
    for columns, remission in zip(tables.diseases.values(), REMISSION.values(), strict=True):
        men = {name: surface.values[0, 1] for name, surface in columns.items()}
        assert_allclose(men["case_fatality"][1:], FATALITY)
        assert_allclose(men["disability_weight"][1:], WEIGHT)
        assert_allclose(men["incidence"][60:65], incidence(62.5))
        assert_allclose(men["remission"][40:], remission, atol=0.002)
    assert not tables.diseases["prostate_cancer"]["incidence"].values[0, 0].any()
    assert tables.name == "Synthetica"
    assert any("no remission" in note for note in tables.notes)
    assert any("no rows for a sex or age: prostate_cancer" in note for note in tables.notes)
    assert model["time"]["start"]["year"] == 2021
    assert model["intervention"]["scenarios"] == {"example": {"ischemic_heart_disease": {"incidence": 0.9}}}


def test_suffixes_parts_totals_and_earlier_years_change_nothing(export, imported, tmp_path):
    some = export[export["age"] == "2-4 years"].assign(val=1.0)
    extras = [
        some.assign(age=age) for age in ("All ages", "Age-standardized", "<5 years", "80+ years", "0-6 days")
    ]
    extras += [some.assign(sex="Both"), some.assign(metric="Percent"), some.assign(year=2019)]
    labels = ["measure", "location", "sex", "age", "cause", "metric"]
    rows = pd.concat([export, *extras]).sample(frac=1, random_state=0)
    rows = rows.rename(columns={name: f"{name}_name" for name in labels}).assign(
        **{f"{it}_id": 1 for it in labels}
    )
    _, tables = import_rows(tmp_path, rows[:500], rows[490:])
    assert tables.digest == imported[1].digest
    assert any("Only the latest, 2021" in note for note in tables.notes)


def test_infant_groups_are_merged(export, tmp_path):
    infants = export[export["age"] == "<1 year"]
    parts = [export.drop(infants.index)]
    for age, share, risk in (("<28 days", 0.1, 5.5), ("1-5 months", 0.4, 0.5), ("6-11 months", 0.5, 0.5)):
        scale = np.where(infants["metric"] == "Number", share * risk, risk)
        parts.append(infants.assign(age=age, val=infants["val"] * scale))
    _, tables = import_rows(tmp_path, pd.concat(parts))
    assert_allclose(tables.population["population"].values[0, :, :2], [[1000, 1010]] * 2)
    assert_allclose(tables.population["mortality_rate"].values[0, :, 0], 0.0025)


def without(query):
    return lambda rows: rows.drop(rows.query(query).index)


def with_copy(cause, /, **columns):
    return lambda rows: pd.concat([rows, rows[rows["cause"] == cause].assign(**columns)])


HEART = "cause == 'Ischemic heart disease'"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (without("metric == 'Number'"), "export both metrics"),
        (without("cause == 'All causes'"), "no rows for 'All causes'"),
        (without("age == '40-44 years'"), "gap in ages after 40"),
        (without(f"{HEART} and age == '40-44 years'"), "no deaths of 'ischemic_heart_disease' at 40"),
        (without(f"{HEART} and measure == 'Deaths' and sex == 'Male'"), "for one sex only"),
        (without(f"{HEART} and measure == '{YLDS}'"), "no ylds for 'ischemic_heart_disease'"),
        (without("measure == 'Incidence'"), "no chronic disease"),
        (with_copy("All causes", location="Elsewhere"), "several locations"),
        (with_copy("All causes", val=1), "duplicate rows give different values"),
        (with_copy("Prostate cancer", cause="Neoplasms"), "'prostate_cancer' is part of 'neoplasms'"),
        (with_copy("All causes", cause="Everything"), "above all-cause deaths"),
        (with_copy("All causes", cause="Asthma", year=2019), "no usable rows for 'asthma' in 2021"),
        (lambda rows: rows.assign(sex="Both"), "for Female and Male"),
        (lambda rows: rows.assign(rei_name="Smoking"), "by risk factor"),
        (lambda rows: rows.rename(columns={"cause": "cause_id"}), "IDs without their names"),
        (lambda rows: rows.replace("5-9 years", "05-Sep"), "turned into a date"),
        (lambda rows: rows.replace("Deaths", "Daeths"), "column 'measure': 'Daeths'"),
        (lambda rows: rows.assign(val=rows["val"].where(rows.index != 3)), "row 5, column 'val'.*blank"),
    ],
)
def test_refusals(export, tmp_path, spoil, message):
    spoil(export).to_csv(tmp_path / "export.csv", index=False)
    with pytest.raises(BlameError, match=f"export.csv.*{message}"):
        import_inputs(tmp_path / "export.csv", tmp_path / "inputs")
    assert not (tmp_path / "inputs").exists()


def test_ordinary_tables_are_copied(tmp_path):
    tables = read(tmp_path / "mine", **EVERY_TABLE)
    model = import_inputs(tmp_path / "mine", tmp_path / "inputs")
    assert read_folder(tmp_path / "inputs").digest == tables.digest
    assert [model["time"][key]["year"] for key in ("start", "end")] == [2020, 2040]
    assert model["intervention"] == {
        "scenario": "example",
        "scenarios": {"example": {"chd": {"incidence": 0.9}}},
    }
    with pytest.raises(BlameError, match="name their folder"):
        import_inputs(tmp_path / "mine" / "diseases.csv", tmp_path / "inputs")
