"""Synthetic files in the shape of a GBD export, and a real one."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from vivarium import gbd_mapping

import vivarium_blame
from tests import toy
from vivarium_blame.blame.closed_form import closed_form
from vivarium_blame.cli import main
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.importers import import_inputs
from vivarium_blame.inputs.importers.gbd import causes as gbd_causes
from vivarium_blame.inputs.importers.gbd.causes import (
    detailed_causes,
    is_estimated,
    is_injury,
    is_known,
    is_part_of,
    overlaps,
)
from vivarium_blame.inputs.importers.gbd.export import Selection
from vivarium_blame.model.checks.baseline import as_frame, check_baseline, model_of_everyone
from vivarium_blame.model.model import Model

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


def import_rows(folder, *parts, **selection):
    (folder / "export").mkdir(parents=True)
    (folder / "export" / "citation.txt").write_text("Synthetic")
    for number, rows in enumerate(parts):
        rows.to_csv(folder / "export" / f"IHME-GBD-{number}.csv", index=False)
    model = import_inputs(folder / "export", folder / "inputs", Selection(**selection))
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
INFECTIONS = "cause == 'Lower respiratory infections'"
YOUNG, OLD = (f"age in {ages}" for ages in (list(GROUPS)[:8], list(GROUPS)[-4:]))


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
        (without(f"{HEART} and {OLD}"), "no deaths of 'ischemic_heart_disease' at 80 to 84"),
        (without(f"{HEART} and sex == 'Female'"), "'ischemic_heart_disease' for males only"),
        (without("cause == 'All causes' and sex == 'Female'"), "'all_causes' for males only"),
        (without("measure != 'Deaths'"), "only Deaths for 'All causes', and no YLDs. Download"),
        (without("measure != 'Deaths' or cause != 'All causes'"), "and no other cause. Download"),
        (lambda rows: rows.rename(columns={"year": "year_start"}), "rates of change.*Download"),
        (lambda rows: rows.drop(columns="cause").assign(measure="Life expectancy"), "'Life expectancy'"),
        (with_copy("All causes", location="Elsewhere"), '2 in all: Elsewhere; Synthetica.*--location "Else'),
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


@pytest.mark.parametrize(
    ("query", "warning"),
    [
        ("sex == 'Female'", "only males"),
        (YOUNG, "nobody under 30"),
        (OLD, "stops at age 79"),
        (f"cause == 'All causes' and {OLD}", "stops at age 79"),
        (f"{HEART} and {YOUNG}", "'ischemic_heart_disease' at ages 15 to 29"),
        (f"{INFECTIONS} and age in {list(GROUPS)[:3]}", "'lower_respiratory_infections' at ages 0 to 4"),
        (f"{HEART} and measure == 'Deaths'", "no deaths from 'ischemic_heart_disease'"),
        (f"{HEART} and measure == 'Incidence'", "acute disease, because the export has no incidence"),
    ],
)
def test_an_export_of_a_part_does_not_pass_for_the_whole(export, imported, tmp_path, query, warning):
    _, tables = import_rows(tmp_path, without(query)(export))
    (found,) = tables.warnings
    assert warning in found and not imported[1].warnings


def test_a_cause_that_fades_out_with_age_is_zero_there_with_a_warning(export, tmp_path):
    rows = without(f"{INFECTIONS} and {OLD}")(export)
    fading = rows.eval(f"{INFECTIONS} and age == '75-79 years'")
    _, tables = import_rows(tmp_path, rows.assign(val=rows["val"].mask(fading, rows["val"] / 100)))
    assert not tables.acute_diseases["lower_respiratory_infections"]["mortality_rate"].values[..., 80:].any()
    assert "at ages 80+" in tables.warnings[0]


def test_a_cause_in_wider_age_groups_keeps_its_deaths(export, tmp_path):
    old = export.query(f"{HEART} and {OLD} and metric == 'Number'")
    keys = ["measure", "location", "sex", "cause", "metric", "year"]
    merged = old.groupby(keys, as_index=False)["val"].sum().assign(age="80+ years")
    _, tables = import_rows(tmp_path, without(f"{HEART} and {OLD}")(export), merged)
    heart = tables.diseases["ischemic_heart_disease"]
    deaths = (
        tables.population["population"].values * heart["prevalence"].values * heart["case_fatality"].values
    )
    assert deaths[..., 80:].sum() == pytest.approx(old.query("measure == 'Deaths'")["val"].sum())
    assert any("has ages 80+ as one group" in note for note in tables.notes)


@pytest.fixture(scope="module")
def with_injuries(export):
    """As in GBD, the prevalence counts all who still live with an old injury."""
    people = export.query("cause == 'All causes' and measure == 'Deaths'")
    people = people.assign(val=people["val"] / (0.002 + 0.001 * people["age"].map(GROUPS)))
    rates = {"Deaths": 1e-4, YLDS: 1e-3, "Prevalence": 0.05, "Incidence": 0.005}
    rows = [people.assign(cause="Road injuries", measure=it, val=people["val"] * rates[it]) for it in rates]
    return pd.concat([export, *rows], ignore_index=True)


@pytest.mark.parametrize("chronic", [(), ("Road injuries",)])
def test_halving_injuries_halves_their_deaths_at_once(with_injuries, tmp_path, chronic):
    configuration, tables = import_rows(tmp_path, with_injuries, causes=("Road injuries",), chronic=chronic)
    assert list(tables.diseases if chronic else tables.acute_diseases) == ["road_injuries"]
    model = Model.from_configuration(
        configuration | toy.selecting({"road_injuries": {"incidence": 0.5}}), tables
    )
    averted = -closed_form(model).blame[model.measures.index("direct_deaths"), 0, 0].sum()
    everyone = tables.population
    survivors = everyone["population"].values * np.exp(-everyone["mortality_rate"].values)
    assert averted == pytest.approx(0.5e-4 * survivors.sum(), rel=0.005)


def test_cases_do_not_pile_up_where_the_export_has_no_prevalence(export, tmp_path):
    absent = export.eval(
        f"cause == 'Prostate cancer' and measure == 'Prevalence' and age in {list(GROUPS)[:14]}"
    )
    _, tables = import_rows(tmp_path, export.assign(val=export["val"].mask(absent, 0)))
    assert "no prevalence, within ages 1 to 59" in tables.warnings[0]
    check = (
        as_frame(check_baseline(model_of_everyone(tables)))
        .query("name == 'prostate_cancer'")
        .dropna(subset="inputs")
    )
    assert_allclose(check["model"], check["inputs"], rtol=0.05)


@pytest.mark.parametrize(
    ("part", "whole"),
    [
        ("pedestrian_road_injuries", "road_injuries"),
        ("self_harm_by_firearm", "injuries"),
        ("ischemic_stroke", "non_communicable_diseases"),
        ("diabetes_mellitus_type_2", "diabetes_mellitus"),
        ("liver_cancer_due_to_alcohol_use", "liver_cancer"),
        ("chronic_kidney_disease_due_to_hypertension", "diabetes_and_kidney_diseases"),
        ("acute_myeloid_leukemia", "total_cancers"),
        ("major_depressive_disorder", "mental_disorders"),
        ("malignant_neoplasm_of_bone_and_articular_cartilage", "neoplasms"),
        ("thyroid_diseases", "endocrine_metabolic_blood_and_immune_disorders"),
        ("hemorrhagic_stroke", "cerebrovascular_disease"),
        ("chronic_kidney_disease_due_to_diabetes_mellitus", "chronic_kidney_disease"),
    ],
)
def test_nested_causes_are_known(part, whole):
    assert is_part_of(part, whole) and not is_part_of(whole, part)
    assert list(overlaps([whole, part])) == [(part, whole)]
    assert is_injury(part) == whole.endswith("injuries")


def test_causes_that_only_sound_alike_are_apart():
    causes = ["diabetes_mellitus", "chronic_kidney_disease_due_to_diabetes_mellitus_type_2"]
    causes += ["cardiovascular_diseases", "congenital_heart_anomalies"]
    assert not list(overlaps([*causes, "digestive_diseases", "gallbladder_and_biliary_tract_cancer"]))


def test_causes_that_share_a_part_overlap():
    causes = ["total_burden_related_to_hepatitis_b", "liver_cancer"]
    assert list(overlaps(causes)) == [tuple(causes)] and not is_part_of(*causes)


def test_every_cause_of_the_mapping_has_its_place_and_its_ages():
    for cause in gbd_mapping.causes:
        assert cause.parent is None or is_part_of(cause.name, cause.parent.name) or "total" in cause.name
        assert is_estimated(cause.name, "deaths").any() != cause.restrictions.yld_only
        assert is_estimated(cause.name, "ylds").any() != cause.restrictions.yll_only
    for name in (*gbd_causes.RENAMED, *gbd_causes.MADE_OF, *gbd_causes.NEOPLASMS_BUT):
        assert all(map(is_known, detailed_causes(name))) and name not in detailed_causes(name)


@pytest.mark.parametrize(
    ("cause", "absent", "warning"),
    [
        ("Cyclist road injuries", f"age in {['<1 year', *list(GROUPS)[-2:]]}", ""),
        ("Cyclist road injuries", OLD, "at ages 80 to 89"),
        (
            "Gestational diabetes",
            f"sex == 'Male' or measure == 'Deaths' or age not in {list(GROUPS)[4:13]}",
            "",
        ),
        ("Urinary diseases and male infertility", "measure == 'Deaths'", "no deaths from 'urinary_diseases"),
        ("Gripes", "year == 0", "not causes in GBD's present hierarchy: gripes"),
    ],
)
def test_rows_may_be_absent_only_where_gbd_restricts_a_cause(export, tmp_path, cause, absent, warning):
    rows = without(absent)(export.query(INFECTIONS)).assign(cause=cause)
    _, tables = import_rows(tmp_path, export, rows)
    assert [warning in found for found in tables.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("groups", "location", "name", "people"),
    [
        (["All Population", "Hispanic"], None, "Synthetica", 1000),
        (["Hispanic", "All Population"], "Synthetica", "Synthetica", 2000),
        (["All Population", "Hispanic"], "Synthetica (Hispanic)", "Synthetica (Hispanic)", 2000),
        (["Hispanic"], "synthetica", "Synthetica (Hispanic)", 1000),
    ],
)
def test_population_groups(export, tmp_path, groups, location, name, people):
    parts = [
        export.assign(
            population_group_name=group,
            val=export["val"].mask(export["metric"] == "Number", export["val"] * size),
        )
        for size, group in enumerate(groups, 1)
    ]
    _, tables = import_rows(tmp_path, *parts, location=location)
    assert (tables.name, tables.population["population"].values[0, 0, 0]) == (name, pytest.approx(people))


def test_several_population_groups_without_the_whole_need_a_choice(export, tmp_path):
    parts = [export.assign(population_group_name=group) for group in ("Hispanic", "White")]
    with pytest.raises(
        BlameError, match=r'population groups, 2 in all.*--location "Synthetica \(Hispanic\)"'
    ):
        import_rows(tmp_path, *parts)


def test_the_options_choose_from_a_downloaded_zip(export, imported, tmp_path):
    others = [export.assign(location="Elsewhere", val=1.0), export.assign(year=2023, val=1.0)]
    rows = pd.concat([with_copy("Prostate cancer", cause="Neoplasms")(export), *others])
    with zipfile.ZipFile(tmp_path / "download.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("IHME-GBD_2021_DATA-1a2b-1.csv", rows.to_csv(index=False))
        archive.writestr("citation.txt", "Synthetic")
    options = ["--location", "synthetica", "--year", "2021", "--acute", "Prostate cancer"]
    options += ["--cause", "Prostate cancer", "--cause", "ischemic_heart_disease"]
    arguments = ["init", str(tmp_path / "new"), "--inputs", str(tmp_path / "download.zip"), *options]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    tables = read_folder(tmp_path / "new" / "inputs")
    assert (list(tables.diseases), list(tables.acute_diseases)) == (
        ["ischemic_heart_disease"],
        ["prostate_cancer"],
    )
    assert_allclose(tables.population["population"].values, imported[1].population["population"].values)

    (tmp_path / "cut.zip").write_bytes((tmp_path / "download.zip").read_bytes()[:-200])
    with pytest.raises(BlameError, match=r"cut short.*Download it again"):
        import_inputs(tmp_path / "cut.zip", tmp_path / "inputs")


def test_a_missing_file_of_a_download_is_warned_of(export, tmp_path):
    export.to_csv(tmp_path / "IHME-GBD_2021_DATA-1a2b-2.csv", index=False)
    import_inputs(tmp_path, tmp_path / "inputs")
    assert "number 1 was not imported" in read_folder(tmp_path / "inputs").warnings[0]


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"location": "Sinthetica"}, "Did you mean 'Synthetica'"),
        ({"year": 2020}, "Give --year one of 2021"),
        ({"causes": ("Prostrate cancer",)}, "Did you mean 'prostate_cancer'"),
        ({"acute": ("Prostate cancer",), "chronic": ("prostate_cancer",)}, "both --acute and --chronic"),
    ],
)
def test_refusals_of_options(export, tmp_path, selection, message):
    with pytest.raises(BlameError, match=message):
        import_rows(tmp_path, export, **selection)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_real_export(real_data, tmp_path):
    (path,) = (real_data / "gbd").glob("*.csv")
    result = CliRunner().invoke(main, ["init", str(tmp_path), "--inputs", str(path), "--location", "England"])
    assert result.exit_code == 0 and "Warning" not in result.output and "no remission" in result.output
    tables = read_folder(tmp_path / "inputs")
    counts = pd.read_csv(path).query("location == 'England' and metric == 'Number' and measure == 'Deaths'")
    counts = counts.groupby("cause")["val"].sum()
    people = tables.population["population"].values
    assert (people * tables.population["mortality_rate"].values).sum() == pytest.approx(counts["All causes"])
    for name, columns in tables.diseases.items():
        deaths = people * columns["prevalence"].values * columns["case_fatality"].values
        assert deaths.sum() == pytest.approx(counts[tables.labels[name]], rel=1e-3)

    def check():
        results = vivarium_blame.run(tmp_path / "model.yaml", engine="lifetable")
        return results.baseline_check.query("quantity == 'deaths'").set_index("name")

    derived = check()
    assert_allclose(derived["model"], derived["inputs"], rtol=0.2)
    about = tmp_path / "inputs" / "about.yaml"
    about.write_text(about.read_text().replace("no_remission: []", "no_remission: [Breast cancer]"))
    CliRunner().invoke(main, ["build", str(about.parent), "-o", str(tmp_path / "artifact.hdf")])
    expected = derived["model"].mask(derived.index == "breast_cancer", derived["without_remission"])
    assert_allclose(check()["model"], expected, rtol=1e-9)
