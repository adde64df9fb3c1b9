"""The examples in the manual's general pages. The other pages are tested beside their subjects."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner
from vivarium.engine.interface.cli import simulate

import vivarium_blame
from tests import stock, toy
from tests.components.mortality.test_stock_models import LOG_LINEAR, NORMAL, risk_on, widths
from vivarium_blame import cli
from vivarium_blame.blame.closed_form import closed_form
from vivarium_blame.epidemiology.measures import MEASURES
from vivarium_blame.inputs import about
from vivarium_blame.inputs.columns import LAYOUTS
from vivarium_blame.model.configuration.settings import Settings
from vivarium_blame.results.report.page import page as report_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"))


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "model_specifications", tmp_path / "model_specifications")
    shutil.copytree(ROOT / "artifacts", tmp_path / "artifacts")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_commands(page, folder):
    """With few simulants, to be quick."""
    for line in "".join(blocks(page, "sh")).splitlines():
        for model in [*folder.glob("demo/model.yaml"), *folder.glob("model_specifications/*.yaml")]:
            model.write_text(re.sub(r"population_size: \d+", "population_size: 1000", model.read_text()))
        invoke(line)


def invoke(line):
    program, *arguments = shlex.split(line)
    finished = CliRunner().invoke({"vivarium-blame": cli.main, "simulate": simulate}[program], arguments)
    assert finished.exit_code == 0, finished.output


def test_the_first_run(checkout):
    run_commands("first-run.md", checkout)
    assert (checkout / "demo/out/report.html").exists() and (checkout / "demo/scenarios/summary.csv").exists()
    assert list(checkout.glob("demo/simulated/*/*/results/comparison.parquet"))


def test_your_own_data(checkout):
    (checkout / "tables").mkdir()
    for name, text in zip(("population", "diseases"), blocks("your-data.md", "csv"), strict=True):
        (checkout / f"tables/{name}.csv").write_text(text)
    run_commands("your-data.md", checkout)
    results = vivarium_blame.load("mine/out")
    assert not results.warnings and "chd" in set(results.summary["disease"])
    built = CliRunner().invoke(cli.main, ["build", "tables", "-o", "again.hdf"])
    assert blocks("your-data.md", "text")[0] in built.output


def test_the_page_of_tables_has_every_column():
    page = (ROOT / "docs/tables.md").read_text(encoding="utf-8")
    for table, layout in LAYOUTS.items():
        section = page.split(f"## `{table}`")[1].split("\n## ")[0]
        columns = [*layout.names, *layout.values, *layout.optional_values, *layout.optional_names]
        columns = [column for column in columns if column != "group"]  # It is among the rules for all tables.
        assert [it for it in (*columns, *layout.counts, *layout.texts) if f"`{it}`" not in section] == []
    assert [key for key in about.KEYS if f"`{key}`" not in page] == []


def test_births_and_groups(checkout):
    init, build_and_run = blocks("groups.md", "sh")
    invoke(init)
    for name, text in zip(("births", "groups", "rate_ratios"), blocks("groups.md", "csv"), strict=True):
        (checkout / f"town/inputs/{name}.csv").write_text(text)
    order, scenario = blocks("groups.md", "yaml")
    with (checkout / "town/inputs/about.yaml").open("a") as file:
        file.write(order)
    model = yaml.safe_load((checkout / "town/model.yaml").read_text())
    model["configuration"] |= yaml.safe_load(scenario)
    (checkout / "town/model.yaml").write_text(yaml.safe_dump(model))
    for line in build_and_run.splitlines():
        invoke(line + " --engine lifetable" * (" run " in line))
    exec(blocks("groups.md", "python")[0], names := {})
    assert names["days"]["total"] < names["days"]["chd"] < names["days"]["copd"] == 0


def test_adopting_the_plugin(checkout):
    run_commands("existing-models.md", checkout)
    assert "chd" in (checkout / "reported/summary.csv").read_text()


def test_the_declared_bounds():
    namespace = {}
    exec(*blocks("existing-models.md", "python"), namespace)
    mortality = yaml.safe_load(*blocks("existing-models.md", "yaml"))["mortality"]
    mortality["exposure_ranges"] = {"r": mortality["exposure_ranges"].popitem()[1]}
    parts, configuration = risk_on("cause.a.excess_mortality_rate", NORMAL, LOG_LINEAR)
    parts += [namespace["Lightning"](), stock.disease("measles"), stock.disease("a")]
    reserved = widths(stock.record(parts, mortality=mortality, **configuration))["width"]
    assert list(reserved[["lightning", "measles", "a"]]) == pytest.approx([1e-5, 4, 0.2 * 0.8 * 1.2**10])


def test_the_life_table_example(checkout):
    namespace = {}
    exec(*blocks("reference.md", "python"), namespace)
    expectancy = namespace["newborns"].set_index(["scenario", "sex"])["life_expectancy"]
    assert (expectancy["less_smoking"] > expectancy["baseline"]).all()


@pytest.mark.parametrize("text", [*blocks("first-run.md", "yaml"), *blocks("reference.md", "yaml")[:2]])
def test_the_configurations_change_the_example(text):
    draw = {"input_data": {"input_draw_number": 1}}
    changed = closed_form(toy.model(toy.EXAMPLE, **draw, **yaml.safe_load(text)))
    assert changed.blame.sum() != closed_form(toy.model(toy.EXAMPLE, **draw)).blame.sum()


def test_a_real_forecasts_trends_reach_a_model(checkout):
    for line in (
        "init demo",
        "forecast demo/forecast --country XSY --base-year 2010 --to 2040 -o forecast",
    ):
        assert CliRunner().invoke(cli.main, line.split()).exit_code == 0
    shutil.copy("forecast/mortality_trends.csv", "demo/inputs")
    assert CliRunner().invoke(cli.main, ["build", "demo/inputs", "-o", "demo/artifact.hdf"]).exit_code == 0
    model = toy.model(checkout / "demo/model.yaml", **yaml.safe_load(blocks("reference.md", "yaml")[2]))
    cohort = list(model.cohorts.first_age).index(50)
    trend = model.tables.mortality_trends["all_causes"].values[:, 0, 60]
    level = model.tables.population["mortality_rate"].values[0, 0, 60]
    assert model.baseline.all_causes.columns["mortality_rate"][10, cohort] == pytest.approx(
        level * trend[11] / trend[1]
    )
    assert closed_form(model).blame.any()


def test_the_reference_has_every_key_of_the_blame_section():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert [key for key in Settings.model_fields if f"| `{key}` |" not in reference] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_adding_a_measure_takes_only_its_declaration(smoking_model, monkeypatch):
    (declaration,), names = blocks("architecture.md", "python"), {}
    exec(declaration, names)
    monkeypatch.setitem(MEASURES, "ylds", names["YLDS"])
    concluded = toy.concluded(*toy.both_records(smoking_model, {"smoking": {"prevalence": 0.5}}))
    summary = concluded.tables["summary"].query("not discounted")
    values = summary.pivot(index=["engine", "disease"], columns="measure", values="value")
    assert values["ylds"].groupby("engine").any().sum() == 3
    assert list(values["ylds"]) == pytest.approx(list(values["person_years"] - values["halys"]), abs=1e-6)
    assert "disagrees" not in set(concluded.tables["comparison"].query("measure == 'ylds'")["verdict"])
    assert "YLDs averted" in report_page(concluded)
