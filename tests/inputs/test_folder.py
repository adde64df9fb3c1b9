import re
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.inputs.samples import DISEASES, EVERY_TABLE, POPULATION, problems, read, with_column, write
from vivarium_blame import limits
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.importers import import_inputs
from vivarium_blame.inputs.tables import State
from vivarium_blame.io.ages import parse_age
from vivarium_blame.io.names import snake_case

BY_YEAR = """disease,year,sex,age,prevalence,incidence,case_fatality,disability_weight,incidence_apc
chd,2010,male,40+,0.04,0.004,0.1,0.3,
chd,2015,male,40+,,0.005,0.1,0.3,-2
"""


def test_values_land_in_their_cells(tmp_path):
    tables = read(tmp_path, **EVERY_TABLE)
    assert tables.last_age == 42
    people = tables.population["population"].values
    assert people[..., 40:].tolist() == [[[1000, 1100, 1200], [2000, 2100, 2200]]]
    assert not people[..., :40].any()
    assert tables.diseases["chd"]["incidence"].values[0, :, 40:].tolist() == [
        [0.001, 0.002, 0.003],
        [0.004] * 3,
    ]
    assert tables.acute_diseases["flu"]["yld_rate"].values[0, :, 42].tolist() == [0.002, 0.004]
    trend = tables.mortality_trends["all_causes"]
    assert (trend.years, trend.values[:, :, 42].tolist()) == ((2020, 2030), [[0.02, 0.04], [0.01, 0.03]])
    draws = tables.draws["chd", "incidence"]
    assert (draws.numbers, draws.rate_table.values[0, 1, 41].tolist()) == ((0, 7), [0.0041, 0.0042])


def test_risk_tables(tmp_path):
    risk = read(tmp_path, **EVERY_TABLE).risks["smoking"]
    assert risk.states == (State("current"), State("former", 0), State("former", 1), State("never"))
    assert_allclose(risk.prevalence.values[0, :, 41], [[0.25, 0.05, 0.2, 0.5]] * 2)
    assert risk.price_elasticity.values[0, :, 40].tolist() == [0.4, 0.4]
    moves = [(it.name, it.source, it.target, it.probability.values[0, 1, 42]) for it in risk.transitions]
    assert moves == [("cessation", "current", "former", 0.7), ("uptake", "never", "current", 0.02)]
    assert {key: it.values[0, 0, 40].tolist() for key, it in risk.relative_risks.items()} == {
        ("chd", "incidence"): [3, 2, 1.5, 1],
        ("other_causes", "mortality"): [1.2, 1, 1, 1],
    }


def test_rounded_exposures_are_normalised(tmp_path):
    risks = "risk,category,prevalence\nbmi,low,0.33\nbmi,middle,0.33\nbmi,high,0.33\n"
    assert_allclose(read(tmp_path, risks=risks).risks["bmi"].prevalence.values[0, :, 40:], 1 / 3)


@pytest.mark.parametrize(
    ("text", "group"),
    [
        *((text, (40, 41)) for text in ("40", "40.0", "Age 40")),
        *((text, (40, 45)) for text in ("40-44", "40 to 44", "40 \u2013 44 years", "'40-44")),
        *((text, (0, 1)) for text in ("<1", "< 1 year", "Under 1")),
        *((text, (85, inf)) for text in ("85+", "85 plus", "85+ years", "85 years and over", ">=85")),
    ],
)
def test_ways_to_write_an_age(text, group):
    assert parse_age(text) == group


@pytest.mark.parametrize("text", ["05-Sep", "Oct-14", "2024-05-09", "1/4/2024", "45421", "05. Okt"])
def test_ages_turned_into_dates(text):
    with pytest.raises(ValueError, match="turned into a date"):
        parse_age(text)


@pytest.mark.parametrize(
    "ages", [("age", "40-44", "45+"), *(("age_start,age_end", "40,45", f"45,{end}") for end in ("", 125))]
)
def test_groups_are_spread_over_single_years(tmp_path, ages):
    population = "sex,{},population,mortality_rate,yld_rate\nM,{},500,0.01,0.1\nM,{},900,0.2,0.3\n".format(
        *ages
    )
    tables = read(tmp_path, population=population, diseases=BY_YEAR)
    people = tables.population["population"].values[0]
    survival = np.exp(-0.2 * np.arange(66))
    assert_allclose(people[1, 40:], [*[100] * 5, *(900 * survival / survival.sum())])
    assert not people[0].any()
    assert tables.population["mortality_rate"].values[0, 1, [44, 45, 110]].tolist() == [0.01, 0.2, 0.2]
    assert any("45+, runs to 110" in note for note in tables.notes)


def test_years_trends_and_a_disease_of_one_sex(tmp_path):
    tables = read(tmp_path, diseases=BY_YEAR, relative_risks=RISK_FOR_MEN, risks=EVERY_TABLE["risks"])
    chd = tables.diseases["chd"]
    assert (chd["prevalence"].years, chd["incidence"].years) == ((2010,), (2010, 2015))
    assert chd["incidence"].values[:, :, 41].tolist() == [[0, 0.004], [0, 0.005]]
    assert chd["incidence"].apc[:, 41].tolist() == [0, -2]
    assert chd["case_fatality"].apc is None
    assert tables.risks["smoking"].relative_risks["chd", "incidence"].values[0, :, 41, 0].tolist() == [1, 3]
    assert "'chd' has no female rows, so it is zero for that sex." in tables.notes


RISK_FOR_MEN = "risk,category,disease,sex,relative_risk\nsmoking,current,chd,male,3\n"


def test_a_column_left_blank_for_a_disease_is_absent(tmp_path):
    diseases = DISEASES + "Alzheimer's disease,F,40+,0.01,0.001,0.1,0.2\n"
    tables = read(tmp_path, diseases=with_column(diseases, "cost_prevalent", 5, 5, 5, 6, ""))
    assert list(tables.diseases) == ["alzheimers_disease", "chd"]
    assert "cost_prevalent" not in tables.diseases["alzheimers_disease"]
    assert tables.diseases["chd"]["cost_prevalent"].values[0, :, 40].tolist() == [5, 6]


def test_a_column_of_comments_is_passed_over_with_a_note(tmp_path):
    tables = read(tmp_path, population=with_column(POPULATION, "Remarks", "made up"))
    assert tables.digest == read(tmp_path).digest
    assert "'remarks' of population.csv" in tables.notes[0]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("LungCancer", "lung_cancer"),
        ("Māori", "maori"),
        ("Type2Diabetes", "type2_diabetes"),
        ("がん", "がん"),
    ],
)
def test_names(text, name):
    assert snake_case(text) == name


def test_a_trend_that_looks_like_a_fraction_is_noted(tmp_path):
    tables = read(tmp_path, population=with_column(POPULATION, "mortality_apc", -0.02))
    assert_array_equal(tables.population["mortality_rate"].apc[:, 40:], -0.02)
    assert "write -2, not -0.02" in tables.notes[0]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return folder, read(folder, **EVERY_TABLE).digest


@settings(max_examples=12)
@given(random=st.randoms(use_true_random=False), case=st.sampled_from([str.upper, str.title, str.lower]))
def test_order_and_letter_case_do_not_matter(clean, random, case):
    def shuffled(text):
        header, *rows = (line.split(",") for line in case(text.replace("female", "f")).splitlines())
        order = random.sample(range(len(header)), len(header))
        random.shuffle(rows)
        return "\n".join(" , ".join(row[i] for i in order) for row in (header, *rows))

    folder, digest = clean
    assert read(folder, **{name: shuffled(text) for name, text in EVERY_TABLE.items()}).digest == digest


@pytest.mark.parametrize(
    ("table", "old", "new"),
    [("population", "1100", "1101"), ("acute_diseases", "flu", "cold"), ("mortality_trends", "2030", "2031")],
)
def test_the_digest_follows_the_contents(tmp_path, clean, table, old, new):
    assert read(tmp_path, **EVERY_TABLE | {table: EVERY_TABLE[table].replace(old, new)}).digest != clean[1]


FAULTS = [
    ("population", "0.02,", "-0.02,", "row 3, column 'mortality_rate': -0.02 is negative"),
    ("population", "0.02,", ",", "row 3, column 'mortality_rate': a value is missing"),
    ("population", "0.02,", "two,", "row 3, column 'mortality_rate': 'two' is not a number"),
    ("population", "0.02,", "2000,", "row 3, column 'mortality_rate': 2000 is above 5.*per 100,000"),
    ("population", "female,41", "other,41", "row 3, column 'sex': 'other' is not a sex"),
    ("population", "female,41", "female,41.5", "row 3, column 'age': '41.5' is not an age"),
    ("population", "female,41", "female,05-Sep", "row 3, column 'age'.*turned into a date"),
    ("population", "female,41", "female,", "row 3, column 'age': the cell is blank"),
    ("population", "female,41", "female,40", "rows 2, 3: duplicate rows"),
    ("population", "female,41", "female,41-42", "rows 3, 4: the ages overlap"),
    ("population", "female,41,1100,0.02,0.11\n", "", "gap in ages.*no female row for age 41"),
    ("diseases", "40 to 42", "40 to 41", "'chd' has no male row for age 42"),
    ("diseases", "0.04,", "4,", "row 5, column 'prevalence': 4 is above 1.*not a percentage"),
    ("diseases", "0.004,", "4,", "row 5, column 'incidence'.*per 100,000"),
    ("diseases", "0.13,", "13,", "row 5: disease deaths are well above all-cause deaths"),
    ("diseases", "chd,male", "chdd,male", "row 5, column 'disease': 'chdd' has only male rows, and 'chd'"),
    ("diseases", "chd,male", ",male", "row 5, column 'disease': the cell is blank"),
    ("diseases", "chd,male", "chd+,male", "row 5, column 'disease': 'chd\\+' and 'chd' collapse"),
    ("diseases", "chd,female,41", "CHD,female,40", "rows 2, 3: 'chd' and 'CHD' collapse into one name"),
    ("acute_diseases", "flu", "Total", "'total' is a reserved name"),
    ("acute_diseases", "flu", "CHD", "'chd' is also a chronic disease"),
    ("acute_diseases", "0.003,", "0.09,", "disease deaths are well above all-cause deaths"),
    ("risks", "0.5,", "0.4,", "rows 2, 3, 4 and 1 more, column 'prevalence'.*sum to 0.9"),
    ("risks", "0.5,", "0.5,0.3", "column 'price_elasticity'.*differ"),
    ("risks", "0.4", "-0.4", "row 3, column 'price_elasticity'.*Leave out the sign"),
    ("risk_transitions", "uptake", "price", "row 2, column 'transition': 'price' is a reserved name"),
    ("risk_transitions", ",never,", ",nevr,", "row 2, column 'from_category'.*Did you mean 'never'"),
    (
        "risk_transitions",
        "never,current,0.02",
        "current,never,0.4",
        "rows 2, 3.*leaving 'current' sum to 1.1",
    ),
    ("risk_transitions", "never,current", "never,never", "row 2.*same as from_category"),
    ("relative_risks", "current,,chd", "current,,chdd", "row 2, column 'disease'.*Did you mean 'chd'"),
    ("relative_risks", "current,,chd", "curent,,chd", "row 2, column 'category'.*Did you mean 'current'"),
    ("relative_risks", "smoking,current,,chd", "smokng,current,,chd", "row 2.*Did you mean 'smoking'"),
    ("relative_risks", "chd,,3", "flu,case_fatality,3", "row 2, column 'rate'.*not a rate of 'flu'"),
    ("relative_risks", "smoking,former,1,chd,,1.5\n", "", "no rows for 'former' at 1"),
    ("relative_risks", "former,1", "former,2", "row 4, column 'years_since'.*Give each of 0 to 1"),
    ("relative_risks", "former,1", "former,one", "row 4, column 'years_since': 'one' is not a number"),
    ("relative_risks", "chd,,3", "chd,,0", "row 2, column 'relative_risk'.*1 is no effect"),
    ("relative_risks", "chd,,3", "chd,,three", "row 2, column 'relative_risk': 'three' is not a number"),
    ("draws", "0.0042", "-1", "row 3, column 'draw_7': -1 is negative"),
    ("draws", "0.0042", "", "row 3, column 'draw_7': a draw is missing"),
    ("draws", "0.0042", "4.2", "times its central values"),
    ("draws", "incidence", "remission", "column 'measure': 'remission' is not a column of 'chd'"),
    ("draws", "chd,incidence,male,40 to 42,0.0041,0.0042\n", "", "no male row"),
    ("draws", "draw_7", "draw7", "column 'draw7': this table has no such column"),
    (
        "mortality_trends",
        "female,0,125,2030",
        "female,0,125,20.3",
        "row 4, column 'year': 20.3 is not a whole",
    ),
    ("mortality_trends", "female,0,125,2030", "female,0,125,", "row 4, column 'year': the year is blank"),
    ("mortality_trends", "female,0,125,2030", "female,4,4,2030", "row 4, column 'age_end'.*exclusive"),
    ("mortality_trends", "all_causes,male,0,125,2030,0.03\n", "", "no male row for age 40 to 42 in 2030"),
]


@pytest.mark.parametrize(("table", "old", "new", "message"), FAULTS)
def test_one_fault_gives_one_problem_that_names_its_place(tmp_path, table, old, new, message):
    needed = ("acute_diseases", "risks") if "risk" in table else ()
    spoilt = {name: EVERY_TABLE[name] for name in needed} | {table: EVERY_TABLE[table].replace(old, new)}
    (problem,) = problems(tmp_path, **spoilt)
    assert re.search(f"^{table}.csv.*{message}", problem)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"diseases": with_column(DISEASES, "remision", 0)}, "Did you mean 'remission'"),
        ({"diseases": with_column(DISEASES, "region", "text")}, "'region': this table has no such column"),
        (
            {"diseases": DISEASES.replace("prevalence", "Prevalence (number)")},
            "a unit as in 'prevalence \\(%\\)'",
        ),
        (
            {"diseases": with_column(DISEASES, "cost_death", 1, 1, "", 1)},
            "row 4, column 'cost_death'.*missing",
        ),
        ({"diseases": with_column(DISEASES, "remission_apc", 1)}, "a trend but no 'remission'"),
        ({"diseases": with_column(DISEASES, "age_start", 1)}, "but not both"),
        (
            {"diseases": BY_YEAR.replace("0.3,\n", "0.3,-1\n")},
            "row 2, column 'incidence_apc'.*last year only",
        ),
        ({"diseases": BY_YEAR.replace("0.005", "")}, "row 3, column 'incidence'.*missing"),
        ({"diseases": BY_YEAR.replace("0.04", "")}, "column 'prevalence'.*missing"),
        ({"diseases": DISEASES.partition("\n")[2]}, "no header row"),
        ({"draws": with_column(EVERY_TABLE["draws"], "year", 2011)}, "Leave the year blank"),
        ({"risks": EVERY_TABLE["risks"].replace("former,1", "former,2")}, "no rows for 1. Count from 0"),
        ({"risks": EVERY_TABLE["risks"].replace("smoking", "chd")}, "'chd' is also a disease"),
        ({"risks": EVERY_TABLE["risks"], "relative_risks": RISK_FOR_MEN}, "no female row"),
        ({"relative_risks": RISK_FOR_MEN}, "'smoking' is not in the risks table"),
        (
            {"acute_disease": EVERY_TABLE["acute_diseases"]},
            "not a known table.*Did you mean 'acute_diseases'",
        ),
    ],
)
def test_refusals(tmp_path, tables, message):
    assert re.search(message, "\n".join(problems(tmp_path, **tables)))


def test_problems_in_several_tables_are_listed_at_once(tmp_path):
    found = problems(
        tmp_path,
        population=POPULATION.replace("0.02,", "-1,").replace("male,42", "x,42", 1),
        diseases=DISEASES.replace("0.04,", "4,").replace("female,41", "female,40"),
        risks="risk,category\nbmi,high\n",
    )
    assert sorted(problem.partition(".")[0] for problem in found) == [
        *["diseases"] * 2,
        *["population"] * 2,
        "risks",
    ]


def test_a_mild_excess_of_disease_deaths_is_left_to_the_run(tmp_path):
    tables = read(tmp_path, diseases=DISEASES.replace("0.001,0.1,", "0.001,1.5,"))
    assert tables.diseases["chd"]["case_fatality"].values[0, 0, 40] == 1.5


def test_missing_tables(tmp_path):
    with pytest.raises(BlameError, match="no population table"):
        read_folder(tmp_path)
    with pytest.raises(BlameError, match="not a folder"):
        read_folder(tmp_path / "absent")


def test_a_population_alone_builds(tmp_path):
    (tmp_path / "population.csv").write_text(POPULATION)
    assert list(read_folder(tmp_path).causes) == ["all_causes"]
    scenarios = import_inputs(tmp_path, tmp_path / "copy")["intervention"]["scenarios"]
    assert scenarios == {"example": {"all_causes": {"mortality": 0.9}}}


def test_about(tmp_path):
    plain = read(tmp_path)
    assert (plain.name, plain.synthetic, plain.notes) == ("population", False, ())
    (tmp_path / "README.txt").write_text("Synthetic")
    (tmp_path / "about.yaml").write_text("name: Māori\nsynthetic: true\nnotes: Made up\n", encoding="utf-8")
    tables = read_folder(tmp_path)
    assert (tables.name, tables.synthetic, tables.notes, tables.digest) == (
        "Māori",
        True,
        ("Made up",),
        plain.digest,
    )
    (tmp_path / "about.yaml").write_text("nmae: x\nsynthetic: maybe\n")
    with pytest.raises(BlameError, match=r"(?s)Did you mean 'name'.*true or false"):
        read_folder(tmp_path)


@pytest.mark.parametrize("limit", ["CAUSES", "YEARS", "EXPOSURE_STATES", "ARTIFACT_VALUES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(BlameError, match="past the limit of 1"):
        read_folder(write(tmp_path, **EVERY_TABLE))
