"""Synthetic life-table jobs with chosen blame, so that each summary can be worked out by hand."""

import uuid
from dataclasses import replace
from unittest import mock

import numpy as np

from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.grid import Grid
from vivarium_blame.epidemiology.measures import HEALTH
from vivarium_blame.model.configuration.settings import Settings
from vivarium_blame.results.outputs import write_outputs
from vivarium_blame.results.pairs import Pair
from vivarium_blame.results.report import page
from vivarium_blame.store.record import Record

PEOPLE = 1000


def job(
    folder,
    blame,
    *,
    scenario="plan",
    population="town",
    draw=None,
    seed=0,
    years=2,
    settings=None,
    lifetime=(np.nan, np.nan),
    **fields,
):
    """``blame`` is by disease and measure, for each year: a quarter in women of 44, the rest in men of 70."""
    settings = Settings(**settings or {})
    measures = [*HEALTH, *sorted({measure for values in blame.values() for measure in values} - set(HEALTH))]
    yearly = np.array([[values.get(measure, 0) for values in blame.values()] for measure in measures])
    cells = yearly[:, :, None, None] * np.tile([0.25, 0.75], (years, 1))
    totals = 100 + np.array([0 * cells.sum(1), cells.sum(1)])
    grid = Grid(2020 + np.arange(years), np.array([0, 1]), np.array([1976, 1950]), np.ones((years, 2), bool))
    estimate = Estimate.of(
        "lifetable", grid, measures, list(blame), cells, totals, settings, population=PEOPLE
    )
    estimate = replace(estimate, lifetime=np.array(lifetime))
    fields = {
        "model": {"configuration": {}, "components": []},
        "fingerprint": {"inputs": population},
        "synthetic": True,
    } | fields
    record = Record(
        scenario,
        False,
        population,
        draw,
        seed,
        settings.model_dump(mode="json"),
        closed_form=estimate,
        **fields,
    )
    path = folder / f"{uuid.uuid4().hex}.parquet"
    record.to_table().to_parquet(path)
    return Pair(population, scenario, draw, seed, path, None)


def without_page(pairs, out, by=("sex",), **options):
    """Write the outputs, but spare the seconds that drawing takes."""
    with mock.patch.object(page, "page", return_value=""):
        return write_outputs(pairs, out, by=by, **options)


def one(table, **wanted):
    """The one row with these values."""
    for column, value in wanted.items():
        table = table[table[column] == value]
    (row,) = table.itertuples()
    return row
