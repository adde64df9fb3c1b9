"""A small synthetic model with high rates, in which a few simulants show large effects."""

from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import yaml

from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.blame.engines import ENGINES
from vivarium_blame.blame.paired.lives import Lives
from vivarium_blame.components.simulation import simulate
from vivarium_blame.inputs.artifact import build_artifact, load_tables
from vivarium_blame.io.nested import merged
from vivarium_blame.model.model import Model
from vivarium_blame.results.conclusions import conclude
from vivarium_blame.results.findings import Findings
from vivarium_blame.store.record import Record, pair

EXAMPLE = Path(__file__).parents[1] / "model_specifications" / "example.yaml"
CELLS = pd.MultiIndex.from_product([["female", "male"], range(60, 80)], names=["sex", "age"]).to_frame(
    index=False
)
AGEING = np.exp(0.04 * (CELLS["age"] - 60)) * np.where(CELLS["sex"] == "male", 1.2, 1)


def tables(*, smoking=False):
    chronic = {  # prevalence, incidence, remission, case fatality, disability weight
        "chd": (0.10, 0.030, 0.00, 0.10, 0.2),
        "cancer": (0.02, 0.015, 0.10, 0.90, 0.4),
        "dementia": (0.05, 0.010, 0.00, 0.15, 0.3),
    }
    diseases = [
        CELLS.assign(
            disease=name,
            prevalence=p,
            incidence=i * AGEING,
            remission=r,
            case_fatality=f,
            disability_weight=w,
        )
        for name, (p, i, r, f, w) in chronic.items()
    ]
    diseases[0] = diseases[0].assign(
        cost_first_year=9000,
        cost_prevalent=2000,
        cost_death=50000,
        income_first_year=0,
        income_prevalent=-3000,
    )
    diseases[1] = diseases[1].assign(cost_first_year=30000, cost_prevalent=5000, cost_death=8000)
    population = CELLS.assign(
        population=np.where(CELLS["age"].isin([60, 65, 74]), 1000 + 10 * CELLS["age"], 0),
        mortality_rate=0.09 * AGEING,
        yld_rate=0.3,
        cost_alive=6000,
        cost_death=20000,
        income_alive=15000,
    )
    acute = CELLS.assign(
        disease="flu", mortality_rate=0.01 * AGEING, yld_rate=0.01, cost_alive=100, cost_death=12000
    )
    found = {"population": population, "diseases": pd.concat(diseases), "acute_diseases": acute}
    if smoking:
        found["risks"] = pd.DataFrame(
            [
                ("never", None, 0.5),
                ("current", None, 0.4),
                ("former", 0, 0.0),
                ("former", 1, 0.0),
                ("former", 2, 0.1),
            ],
            columns=["category", "years_since", "prevalence"],
        ).assign(risk="smoking", price_elasticity=0.5)
        found["risk_transitions"] = pd.DataFrame(
            [("cessation", "current", "former", 0.05), ("uptake", "never", "current", 0.02)],
            columns=["transition", "from_category", "to_category", "probability"],
        ).assign(risk="smoking")
        fading = [("current", None, 1), ("former", 0, 0.8), ("former", 1, 0.4), ("former", 2, 0.1)]
        found["relative_risks"] = pd.DataFrame(
            [
                ("smoking", category, since, disease, 1 + excess * share)
                for disease, excess in {"chd": 3, "cancer": 11, "flu": 2}.items()
                for category, since, share in fading
            ],
            columns=["risk", "category", "years_since", "disease", "relative_risk"],
        )
    return found


def build(folder, found, **about):
    """Write the tables, any keys of about.yaml and a model of them, and return the model's path."""
    (folder / "inputs").mkdir(parents=True)
    for name, table in found.items():
        table.to_csv(folder / "inputs" / f"{name}.csv", index=False)
    if about:
        (folder / "inputs/about.yaml").write_text(yaml.safe_dump(about))
    # Making search indexes is most of a build's time, and the build removes them again.
    with mock.patch("tables.Column.create_index"):
        build_artifact(folder / "inputs", folder / "artifact.hdf")
    configuration = {
        "population": {"population_size": 2000},
        "time": {"start": {"year": 2011, "month": 1, "day": 1}, "end": {"year": 2021, "month": 1, "day": 1}},
    }
    return write_model(folder, configuration)


def write_model(folder, configuration):
    shared = {
        "input_data": {"artifact_path": str(folder / "artifact.hdf")},
        "randomness": {"rate_conversion_type": "exponential"},
        "blame": {"run_baseline": False},
    }
    specification = yaml.safe_load(EXAMPLE.read_text()) | {"configuration": merged(shared, configuration)}
    (folder / "model.yaml").write_text(yaml.safe_dump(specification))
    return folder / "model.yaml"


def selecting(changes):
    return {"intervention": {"scenario": "test", "scenarios": {"test": changes}}}


def model(path, changes=None, **overrides):
    configuration = merged(yaml.safe_load(path.read_text())["configuration"], overrides)
    configuration = configuration if changes is None else merged(configuration, selecting(changes))
    return Model.from_configuration(
        configuration, load_tables(path.parent / configuration["input_data"]["artifact_path"])
    )


def columns(world):
    """By cause and column, a world's values at the population's mean rates."""
    return {
        name: it.columns for name, it in {"all_causes": world.all_causes, **world.pooled.diseases}.items()
    }


def record(path, changes=None, *, simulants=None, **overrides):
    if simulants:
        overrides = merged(overrides, {"population": {"population_size": simulants}})
    return Record.read(
        simulate(path, overrides if changes is None else merged(overrides, selecting(changes)))["ledger"]
    )


def both_records(path, changes, **overrides):
    """The baseline's record and the scenario's."""
    baseline = record(path, **merged(overrides, {"intervention": {"scenarios": {"test": changes}}}))
    return baseline, record(path, changes, **overrides)


def both_engines(path, changes, **overrides):
    """The microsimulation's estimate and the life table's."""
    baseline, scenario = both_records(path, changes, **overrides)
    return pair(baseline, scenario), scenario.closed_form


def concluded(baseline, scenario):
    """The tables and warnings that a user would get from these two records."""
    findings = Findings(scenario, scenario.scenario, ENGINES, {scenario.input_draw: 1})
    findings.add(scenario, baseline)
    return conclude([findings])


def comparison(path, changes, **overrides):
    return concluded(*both_records(path, changes, **overrides)).tables["comparison"]


def warnings(record):
    """Those of a record, but for the one that the toy's CHD outgrows its prevalence."""
    return [warning for warning in record.warnings if "The baseline drifts" not in warning]


def sums(estimate, name="value"):
    """Over the whole run and undiscounted, by disease and measure."""
    table = estimate.sums_table().query("not discounted and horizon == horizon.max()")
    return table.pivot(index="disease", columns="measure", values=name)


def assert_adds_up(estimate):
    difference = estimate.totals[1] - estimate.totals[0]
    scale = np.abs(estimate.totals).max(axis=(0, 2))[:, None] + 1
    np.testing.assert_allclose(estimate.blame.sum(1) / scale, difference / scale, rtol=0, atol=1e-11)


def assert_within(observed, expected, standard_error, errors=4):
    """Four standard errors fail by chance once in 16,000."""
    scores = np.abs(np.asarray(observed) - np.asarray(expected)) / np.asarray(standard_error)
    assert np.all(scores < errors), f"{observed} is {scores} standard errors from {expected}"


def check_totals(record, model):
    """Every total of a baseline run against the life table's, with errors from the spread among people."""
    ledger = record.ledger
    lives = Lives(ledger, np.arange(len(ledger.people)))
    each = np.delete(lives.accrued().sum(1), 1, axis=0) * ledger.scale[lives.cohort]
    variance = pd.DataFrame(each.T).groupby(lives.cohort).var().T @ np.bincount(lives.cohort)
    expected = np.delete(estimate_closed_form(model).totals[0].sum(1), 1)
    assert_within(each.sum(1), expected, np.sqrt(variance))
