import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from vivarium.artifact import Artifact

from tests.inputs.samples import EVERY_TABLE, POPULATION, with_column, write
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.artifact import build_artifact, load_tables
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.tables import RateTable


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("with spaces")
    write(folder, **EVERY_TABLE | {"population": with_column(POPULATION, "mortality_apc", *range(6))})
    (folder / "about.yaml").write_text("name: Māori\nsynthetic: true\nnotes: [Made up]", encoding="utf-8")
    build_artifact(folder, folder / "inputs.hdf")
    return folder / "inputs.hdf"


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copy(built, tmp_path / "copy.hdf")


def plain(value):
    if isinstance(value, RateTable):
        return value.values.tolist(), value.years, None if value.apc is None else value.apc.tolist()
    if isinstance(value, dict):
        return [(key, plain(item)) for key, item in value.items()]
    if isinstance(value, tuple):
        return type(value), [plain(item) for item in value]
    return plain(vars(value)) if hasattr(value, "__dataclass_fields__") else value


def test_tables_come_back_exactly(built):
    assert plain(load_tables(built)) == plain(replace(read_folder(built.parent), artifact_format=2))


def test_tables_are_cached_and_read_only_until_the_file_changes(copy, tmp_path):
    first = load_tables(copy)
    assert load_tables(copy) is first
    with pytest.raises(ValueError, match="read-only"):
        first.population["population"].values[0] = 1
    build_artifact(write(tmp_path / "other", population=POPULATION.replace("1000", "7")), copy)
    assert load_tables(copy).population["population"].values[0, 0, 40] == 7


@pytest.mark.parametrize("fault", ["tables", "disk"])
def test_a_failed_build_keeps_the_old_artifact(copy, tmp_path, monkeypatch, fault):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = copy.read_bytes()
    monkeypatch.setattr(Artifact, "write", full)
    folder = write(tmp_path / "other", population=POPULATION if fault == "disk" else "nothing")
    with pytest.raises(BlameError, match="No space" if fault == "disk" else "population.csv"):
        build_artifact(folder, copy)
    assert copy.read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["copy.hdf", "other"]


def test_tables_carry_the_version_that_pandas_2_needs(built):
    with pd.HDFStore(built, mode="r") as store:
        assert {store.get_storer(key).attrs.pandas_version for key in store} == {"0.15.2"}


def test_an_artifact_needs_its_suffix(built, tmp_path):
    with pytest.raises(BlameError, match=r"ends in \.hdf"):
        build_artifact(built.parent, tmp_path / "inputs.csv")


def other_artifact(path):
    path.unlink()
    with pytest.warns(UserWarning, match="No artifact"):
        Artifact(path).write("population.location", "Nowhere")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "no artifact at"),
        (lambda path: path.write_bytes(b""), "not an artifact"),
        (lambda path: path.write_text(POPULATION), "not an artifact"),
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), "cut short"),
        (lambda path: pd.HDFStore(path, mode="w").close(), "not a Vivarium artifact"),
        (other_artifact, "holds no vivarium_blame tables"),
    ],
)
def test_other_files_are_refused_and_left_alone(copy, spoil, message):
    spoil(copy)
    before = copy.exists() and copy.read_bytes()
    with pytest.raises(BlameError, match=message):
        load_tables(copy)
    assert (copy.exists() and copy.read_bytes()) == before


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("blame.manifest", lambda it: it | {"format_version": 99}, "has format 99.*Upgrade"),
        ("blame.values", lambda it: it * 2, "changed or damaged"),
    ],
)
def test_edited_artifacts(copy, key, change, message):
    artifact = Artifact(copy)
    artifact.replace(key, change(artifact.load(key)))
    with pytest.raises(BlameError, match=message):
        load_tables(copy)


def test_loading_imports_no_reader_and_shares_the_file(built):
    script = (
        "import pathlib, sys; from vivarium_blame.inputs.artifact import load_tables;"
        "print(load_tables(pathlib.Path(sys.argv[1])).last_age,"
        "{'openpyxl', 'tables', 'vivarium', 'vivarium_blame.io.table_file'} & set(sys.modules))"
    )
    with pd.HDFStore(built, mode="r"):
        output = subprocess.run(
            [sys.executable, "-c", script, built], capture_output=True, text=True, check=True
        )
    assert output.stdout == "42 set()\n"


def test_stock_components_run_on_it(built):
    from vivarium.engine import InteractiveContext
    from vivarium.public_health.population import BasePopulation

    configuration = {
        "input_data": {"artifact_path": str(built)},
        "population": {"population_size": 4000},
        "time": {"start": {"year": 2020}, "end": {"year": 2022}, "step_size": 365},
    }
    simulation = InteractiveContext(components=[BasePopulation()], configuration=configuration)
    people = simulation.get_population(["sex", "age"])
    assert people["age"].between(40, 43).all()
    men = 6300 / 9600
    assert (people["sex"] == "Male").mean() == pytest.approx(men, abs=4 * (men * (1 - men) / 4000) ** 0.5)
    rates = simulation.get_population("mortality_rate").squeeze()
    expected = 0.01 * (people["age"] // 1 - 39) + 0.03 * (people["sex"] == "Male")
    assert rates.to_numpy() == pytest.approx(expected.to_numpy(), rel=0.002)


def test_stock_keys_cover_every_age(built):
    artifact = Artifact(built)
    assert artifact.load("population.location") == "Māori"
    assert artifact.load("population.structure")["value"].sum() == 9600
    assert len(artifact.load("population.age_bins").index) == 25
    assert len(artifact.load("population.demographic_dimensions").index) == 250
    mortality = artifact.load("cause.all_causes.cause_specific_mortality_rate")
    assert mortality.query("age_end == 125")["value"].tolist() == [0.03, 0.06]
    expectancy = artifact.load("population.theoretical_minimum_risk_life_expectancy")["value"]
    # From 42 on, women die at 0.03 a year; the 8% who reach 125 get ten more years.
    assert expectancy.iloc[42] == pytest.approx(0.917 / 0.03 + 0.083 * 10, abs=0.02)
