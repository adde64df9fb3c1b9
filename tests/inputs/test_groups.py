"""Reading groups: the column ``group``, shares of a nation, and rate ratios."""

import numpy as np
import pytest

from tests.inputs.samples import ACUTE, DISEASES, POPULATION, RELATIVE_RISKS, RISKS, write
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.artifact import build_artifact, load_tables
from vivarium_blame.inputs.folder import read_folder

SHARES = "group,share\nPoor,0.25\nRich,0.75\n"
RATIOS = "group,disease,measure,rate_ratio\npoor,chd,incidence,2\nrich,chd,incidence,1\n"


def by_group(text, **groups):
    """A table's rows once for each group, or the group's own if it is given some."""
    header, groups = text.splitlines()[0], groups or {"Poor": "", "Rich": ""}
    own = {name: (given or text).split("\n", 1)[1] for name, given in groups.items()}
    return f"group,{header}\n" + "".join(f"{name},{row}\n" for name in own for row in own[name].splitlines())


PEOPLE = by_group(POPULATION, Poor=POPULATION.replace("0.06,", "0.09,"), Rich="")


def read(folder, about="", **tables):
    write(folder, **{"population": PEOPLE} | tables)
    if about:
        (folder / "about.yaml").write_text(about)
    return read_folder(folder)


def test_a_table_without_groups_and_a_blank_hold_for_all(tmp_path):
    stroke = DISEASES.replace("chd", "stroke")
    diseases = by_group(DISEASES, Poor=DISEASES.replace("0.004", "0.008"), Rich="", **{"": stroke})
    tables = read(tmp_path, diseases=diseases, acute_diseases=ACUTE)
    poor, rich = tables.by_group
    assert (poor.name, tables.labels["poor"], list(rich.acute_diseases)) == ("poor", "Poor", ["flu"])
    found = [
        own.diseases[name]["incidence"].values[0, 1, 40] for own in (poor, rich) for name in own.diseases
    ]
    assert found == [0.008, 0.004, 0.004, 0.004]
    assert tables.population["population"].values.sum() == 2 * 9600


def test_diseases_may_come_by_measure(tmp_path):
    measures = dict.fromkeys(("prevalence", "case_fatality", "disability_weight"), "CHD\n0.01\n")
    write(tmp_path, population=PEOPLE, incidence="group,CHD\npoor,0.002\nrich,0.001\n", **measures)
    (tmp_path / "diseases.csv").unlink()
    assert [it.diseases["chd"]["incidence"].values.max() for it in read_folder(tmp_path).by_group] == [
        0.002,
        0.001,
    ]


def test_the_order_is_the_users_or_else_that_of_mortality(tmp_path):
    people = by_group(
        POPULATION, a="", z=POPULATION.replace("0.06,", "0.09,"), m=POPULATION.replace("0.06,", "0.07,")
    )
    unlisted = read(tmp_path, population=people)
    assert (list(unlisted.groups), unlisted.groups_are_ordered) == (["z", "m", "a"], False)
    listed = read(tmp_path, "groups: [M, a, z]", population=people)
    assert (list(listed.groups), listed.groups_are_ordered) == (["m", "a", "z"], True)


def test_shares_divide_the_people_and_their_births(tmp_path):
    young = {
        "population": POPULATION.replace(",4", ","),
        "diseases": DISEASES.replace("40 to 42", "0-2").replace(",4", ","),
    }
    shares = "group,age,share (%)\n1,0,10\n2,0,90\n1,1+,33.3\n2,1+,66.6\n"
    tables = read(
        tmp_path, "groups: [1, 2]", **young, groups=shares, births="sex,year,births\nboth,2020,1000\n"
    )
    first = tables.groups["1"]
    assert first.population["population"].values[0, 0] == pytest.approx([100, 1100 / 3, 400])
    assert first.births.values[0, :, 0] == pytest.approx([50, 50])


def test_counts_with_no_group_are_each_groups_with_a_warning(tmp_path):
    assert not read(tmp_path).warnings
    tables = read(tmp_path, "groups: [a, b]", population=POPULATION)
    assert tables.groups["b"].population["population"].values.sum() == 9600
    assert "every group has that many people" in tables.by_group[1].warnings[0]


def test_an_artifact_keeps_groups_and_stores_what_they_share_once(tmp_path):
    read(tmp_path / "inputs", "no_remission: [chd]", population=POPULATION, groups=SHARES, rate_ratios=RATIOS)
    built, loaded = build_artifact(tmp_path / "inputs", tmp_path / "a.hdf"), load_tables(tmp_path / "a.hdf")
    poor, rich = loaded.by_group
    assert poor.diseases["chd"]["incidence"] is rich.diseases["chd"]["incidence"]
    assert list(poor.rate_ratios) == [("chd", "incidence"), ("chd", "prevalence")]
    assert np.unique(poor.rate_ratios["chd", "prevalence"].values[..., 40:]) == [2]
    assert (poor.digest, poor.notes) == (built.digest, built.notes)
    assert any("All-cause mortality has no rate ratios" in note for note in built.notes)


NATION = {"population": POPULATION, "groups": SHARES}
FAULTS = [
    (
        {"diseases": by_group(DISEASES, Poor="", Ritch="")},
        "diseases.csv, rows 6.*'ritch' is not among.*'rich'",
    ),
    ({"diseases": by_group(DISEASES, Poor="")}, "diseases.csv.*the group 'rich' has no rows"),
    (
        {"diseases": by_group(DISEASES, Poor="", Rich=DISEASES.replace("chd", "chf"))},
        "the group 'poor' has no rows for 'chf'",
    ),
    (
        {"diseases": by_group(DISEASES, Poor="", Rich=DISEASES.rsplit("chd", 1)[0])},
        "the group 'rich' has no male case_fatality for 'chd'",
    ),
    (
        {
            "risks": RISKS,
            "relative_risks": by_group(RELATIVE_RISKS, Poor="", Rich=RELATIVE_RISKS.rsplit("smoking", 1)[0]),
        },
        "the group 'rich' has no rows for 'smoking, current, other_causes'",
    ),
    ({"diseases": by_group(DISEASES, Poor="", **{"": ""})}, "Group poor: .*a row with no group"),
    ({"population": PEOPLE.replace("Rich,male,42", "Rich,male,43")}, "Group rich: .*no male row for age 42"),
    ({"population": PEOPLE.replace("Rich,male,41", "Ritch,male,41")}, "the group 'ritch' has no female"),
    ({"population": POPULATION, "diseases": by_group(DISEASES)}, "the population has no groups"),
    ({"population": by_group(POPULATION, Poor="")}, "'poor' is the only group"),
    ({"population": by_group(POPULATION, Poor="", Rich="", Total="")}, "names the sum of the groups"),
    ({"about": "groups: [poor, middle, rich]"}, "population.csv.*the group 'middle' has no rows"),
    (
        {"about": "groups: [poor, ritch]"},
        "'rich' is not among the groups of about.yaml. Did you mean 'ritch'",
    ),
    ({"about": "groups: [poor, Poor]"}, "a list of different groups"),
    ({"groups": SHARES}, "groups.csv shares out a national population"),
    (NATION | {"groups": SHARES.replace("75", "7")}, "shares add up to 0.95 for females aged 40"),
    (NATION | {"about": "groups: [poor, middle, rich]"}, "groups.csv.*the group 'middle' has no rows"),
    ({"population": POPULATION, "rate_ratios": RATIOS}, "no groups to split into"),
    (NATION | {"rate_ratios": RATIOS.rsplit("rich", 1)[0]}, "rate_ratios.csv.*the group 'rich' has no rows"),
    (NATION | {"rate_ratios": RATIOS.replace("incidence", "incidense")}, "Did you mean 'incidence'"),
    (NATION | {"rate_ratios": RATIOS.replace("chd", "chf")}, "'chf' is not a disease"),
    (NATION | {"rate_ratios": RATIOS.replace(",2", ",-0.7")}, "not its logarithm"),
    ({"rate_ratios": RATIOS.replace("chd,incidence", "all_causes,mortality_rate")}, "gives it by group"),
]


@pytest.mark.parametrize(("tables", "message"), FAULTS)
def test_faults_are_named(tmp_path, tables, message):
    with pytest.raises(BlameError, match=message):
        read(tmp_path, **tables)
