"""The signs and units that each kind of quantity takes, in cells and in headers."""

import pytest

from tests.inputs.samples import DISEASES, DRAWS, POPULATION, RISKS, problems, read, with_column
from vivarium_blame.epidemiology.effects import Lag
from vivarium_blame.inputs.columns import LAYOUTS, QUANTITIES

INFANTS = {
    "population": "sex,age,population,mortality_rate,yld_rate\nboth,0-9,700000,0.01,0.1\n",
    "diseases": DISEASES.partition("\n")[0] + "\nchd,both,0+,0.01,0.001,0.1,0.2\n",
}


def dose(mean="mean", sd="sd", per="per", levels="12,3", response="1.1,5"):
    return {
        "exposures": f"risk,distribution,{mean},{sd}\nfat,normal,{levels}\n",
        "dose_responses": f"risk,disease,relative_risk,{per}\nfat,chd,{response}\n",
    }


def test_every_column_of_numbers_has_a_quantity():
    assert {column for layout in LAYOUTS.values() for column in layout.numeric} == set(QUANTITIES)


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        (dose(response="+20%,5"), "For a change of +20% write 1.2."),
        (dose(response="-20%,5"), "For a change of -20% write 0.8."),
        (dose(response="+0.2,5"), "For a change of +20% write 1.2."),
        (dose(response="20%,5"), "Write 1.2 if the rate is that much higher, or 0.8 if"),
        (dose(response="1.1,5%"), "column 'per': '5%' could mean points or a proportion"),
        (dose(levels="12,25%"), "column 'sd': '25%' could mean points"),
        (dose("Mean (mg/day)", per="Per (g/day)"), "column 'per': its unit is not that of 'mean'"),
        (dose("Mean (g/day)", "SD (g/week)"), "column 'sd': its unit is not that of 'mean'"),
        (dose(per="Per (10 g)"), "the words after 'per' are not a unit"),
        (dose(sd="SD (log)"), "the words after 'sd' are not a unit"),
        ({"disease_links": "source,disease,relative_risk\nchd,other_causes,150%\n"}, "Write 2.5 if"),
        ({"risks": RISKS.replace("0.4", "40%")}, "the column holds an elasticity"),
        ({"population": POPULATION.replace("1100", "11%")}, "the column holds a number of people"),
        ({"diseases": with_column(DISEASES, "income_prevalent", "-20%")}, "holds an amount of money"),
        ({"diseases": with_column(DISEASES, "remission", "$0.1")}, "'$0.1' is money"),
        ({"diseases": with_column(DISEASES, "Remission (per 1000)", "2%")}, "its header has another unit"),
        ({"diseases": with_column(DISEASES, "year", "202000%")}, "holds a calendar year"),
        (dose() | {"draws": "disease,measure,sex,age,draw_0\nfat,mean,both,0+,1200%\n"}, "could mean points"),
    ],
)
def test_a_sign_or_a_unit_that_would_be_misread_is_refused(tmp_path, tables, said):
    assert said in problems(tmp_path, **tables)[0]


@pytest.mark.parametrize(
    "tables",
    [
        dose("Mean (% of energy)", "SD (%)", "Per (percent)", "12%,3", "1.1,5%"),
        dose("Mean (kg/m²)", "SD [kg/m2]", "Per (kg per m2)"),
        dose("Mean (mmHg)", "SD (mm Hg)"),
        dose("Mean %", "SD %"),
        dose("Mean (µg/day)", per="Per (ug)"),
    ],
)
def test_exposures_keep_their_own_units(tmp_path, tables):
    assert read(tmp_path, **tables).digest == read(tmp_path, **dose()).digest


def test_draws_take_the_signs_of_their_measure(tmp_path):
    assert read(tmp_path, draws=DRAWS.replace("0.0011", "0.11%")).digest == read(tmp_path, draws=DRAWS).digest


def test_years_and_money_take_units(tmp_path):
    tables = read(
        tmp_path,
        **dose(per="per,Lag start (years),lag_end_years", response="1.1,5,1,4"),
        diseases=with_column(
            with_column(DISEASES, "Cost death (2019 NZ$ '000)", 2), "fatal_at_onset (%)", 30
        ),
    )
    assert tables.continuous_risks["fat"].responses["chd", "incidence"].lag == Lag(1, 4)
    assert [tables.diseases["chd"][it].values[0, 0, 40] for it in ("cost_death", "fatal_at_onset")] == [
        2000,
        0.3,
    ]


def test_two_currencies_get_a_warning(tmp_path):
    population = with_column(POPULATION, "Cost death (€)", 900)
    tables = read(tmp_path, population=population, diseases=with_column(DISEASES, "cost_death", "$900"))
    assert tables.warnings[0].startswith("Money is given in $ and € (population.csv, diseases.csv)")


@pytest.mark.parametrize(
    ("births", "count"),
    [
        ("sex,Births (thousands)\nboth,72.5", 72_500),
        ('sex,births\nboth,"72,500"', 72_500),
        ("sex;births\nboth;72.500", 72_500),
        ("sex;Births (thousands)\nboth;72,500", 72_500),
        ('sex,births\nboth,"2,000"', 2_000),
    ],
)
def test_infants_settle_the_separator_of_births(tmp_path, births, count):
    assert read(tmp_path, **INFANTS, births=births).births.values.sum() == count


def test_no_hint_drops_a_unit(tmp_path):
    said = " ".join(problems(tmp_path, **INFANTS, births="sex,Births (hundreds)\nboth,725\n"))
    assert "Convert each value to a number of people" in said
    assert "Did you mean" not in said and "Rename" not in said
