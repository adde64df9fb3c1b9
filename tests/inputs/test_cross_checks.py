"""Tables that are each sound, but do not fit each other."""

import pytest

from tests.inputs.samples import (
    DISEASES,
    POPULATION,
    RELATIVE_RISKS,
    RISKS,
    problems,
    read,
    with_column,
    write,
)
from vivarium_blame.inputs import artifact, folder, hdf
from vivarium_blame.inputs.example import write_example
from vivarium_blame.inputs.importers import import_inputs
from vivarium_blame.inputs.importers.gbd.export import Selection


def sodium(exposure, *responses):
    return {
        "exposures": f"risk,distribution,mean,sd\nsodium,{exposure}\n",
        "dose_responses": "risk,disease,relative_risk,per,exposure,minimum,maximum\n"
        + "".join(f"sodium,chd,{row}\n" for row in responses),
    }


def births(count):
    population = "sex,age,population,mortality_rate,yld_rate\nboth,0-9,10000,0.01,0.1\n"
    diseases = DISEASES.partition("\n")[0] + "\nchd,both,0+,0.01,0.001,0.1,0.2\n"
    return {"population": population, "diseases": diseases, "births": f"births\n{count}\n"}


def costs(column, everyone, own_column, own):
    return {
        "population": with_column(POPULATION, column, everyone),
        "diseases": with_column(DISEASES, own_column, own),
    }


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        (
            sodium("normal,3500,900", "1.2,1,,,"),
            "differs 10^234 times between the ordinary exposures 2020 and 4980",
        ),
        (sodium("normal,3500,0", "1.2,1,,,"), "Check that 'per', which is 1,"),
        (
            sodium("gamma,3500,3000", "1.2,1,,2,6"),
            "changes only above 2 and below 6, where 0.0% of people are",
        ),
        (sodium("normal,3500,900", "1,,0,,", "2,,6,,"), "the mean exposure is 3500"),
        (sodium("lognormal,3.5,0.9", "1,,2000,,", "2,,6000,,"), "the mean exposure is 3.5"),
    ],
)
def test_an_absurd_model_is_refused(tmp_path, tables, said):
    (problem,) = problems(tmp_path, **tables)
    assert "'sodium' for 'chd'" in problem and said in problem


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        (sodium("normal,27,4", "2,1,,,"), "differs 9,153 times"),
        (sodium("normal,3.5,0.9", "1.2,1000,,,"), "is given per 1000, but few people's exposure passes 4.98"),
        (sodium("normal,3.5,0.9", "1,,0,,", "2,,6000,,"), "is given from 0 to 6000"),
        (sodium("normal,200,40", "1.3,1,,4,8"), "changes only above 4 and below 8"),
        ({"risks": RISKS, "relative_risks": RELATIVE_RISKS.replace("chd,,3", "chd,,120")}, "reaches 120"),
        (sodium("gamma,12,20", "1.3,10,,,"), "puts 19% of its cases in the 1 in 1,000 people"),
        (births(1), "There are 1 births a year, but the population has 1,000 people aged 0"),
        (births(40_000), "40,000 births a year"),
        (
            costs("cost_alive", 10, "cost_prevalent", 2000),
            "males aged 42, 80.00 a head each year, against 10.00",
        ),
        (costs("cost_death", 100, "cost_death", 20_000), "the population's cost_death"),
        (costs("cost_alive", 3000, "cost_first_year", 2.5), "No disease costs more than 2.50"),
    ],
)
def test_a_doubtful_model_gets_a_warning_with_the_figure(tmp_path, tables, said):
    (warning,) = read(tmp_path, **tables).warnings
    assert said in warning


@pytest.mark.parametrize(
    "tables",
    [
        sodium("normal,3500,900", "1.2,1000,,,"),
        sodium("gamma,12,20", "1.3,10,,,100"),
        sodium("lognormal,27,6.5", "3.5,5,,21,50"),
        sodium("normal,20,0", "1.08,10,,,"),
        sodium("gamma,0,0", "1.08,10,,,"),
        sodium("normal,-0.5,1", "3,,-3,,", "1,,0,,"),
        births(1500),
        costs("cost_alive", 1000, "cost_prevalent", 2000),
    ],
)
def test_an_ordinary_model_gets_none(tmp_path, tables):
    assert not read(tmp_path, **tables).warnings


def test_a_doubt_names_its_group(tmp_path):
    tables = sodium("", "1.2,1000,,,") | {"groups": "group,share\nnorth,0.5\nsouth,0.5\n"}
    tables["exposures"] = (
        "group,risk,distribution,mean,sd\nnorth,sodium,normal,3500,900\nsouth,sodium,normal,3.5,1\n"
    )
    (warning,) = read(tmp_path, **tables).warnings
    assert warning.startswith("Group south: In dose_responses")


def test_a_free_first_year_gets_a_note_unless_it_is_written_down(tmp_path):
    diseases = with_column(DISEASES, "cost_prevalent", 2000)
    assert "no cost_first_year for chd" in read(tmp_path, diseases=diseases).notes[0]
    assert not read(tmp_path, diseases=with_column(diseases, "cost_first_year", 0)).notes


def test_an_absurd_artifact_from_before_the_checks_opens_with_a_warning(tmp_path, monkeypatch):
    def write_unchecked(path, contents):
        del contents[artifact.MANIFEST_KEY]["is_cross_checked"]
        write_keys(path, contents)

    write_keys, path = hdf.write_keys, tmp_path / "artifact.hdf"
    with monkeypatch.context() as patch:
        patch.setattr(folder, "cross_check", lambda tables: [])
        patch.setattr(hdf, "write_keys", write_unchecked)
        artifact.build_artifact(write(tmp_path / "inputs", **sodium("normal,3500,900", "1.2,1,,,")), path)
    (warning,) = artifact.load_tables(path).warnings
    assert "differs 10^234 times" in warning


def test_the_example_raises_no_alarm(tmp_path):
    write_example(tmp_path)
    assert not folder.read_folder(tmp_path).warnings


@pytest.mark.parametrize(("source", "location"), [("nz/inputs/maori", None), ("gbd", "England")])
def test_real_data_raise_no_alarm(real_data, tmp_path, source, location):
    import_inputs(real_data / source, tmp_path, Selection(location))
    assert not folder.read_folder(tmp_path).warnings
