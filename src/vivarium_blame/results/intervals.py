"""Tables of means and intervals, from the draws of one engine, population and scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.blame.comparison import compare
from vivarium_blame.blame.engines import LIFE_TABLES, LIFETABLE, MICROSIM, STRATIFIED
from vivarium_blame.blame.estimate import Estimate, expectancies
from vivarium_blame.blame.unknown_errors import FEWEST_SIMULANTS
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.results.draws import Draws
from vivarium_blame.results.report.words import counted

LIMITS = (0.025, 0.975)
LIFETIME = "lifetime"


def spread(values: np.ndarray, noise: Any = 0.0, least_noise: Any = 0.0) -> dict[str, np.ndarray]:
    """The mean of values by [draw, ...] and its uncertainty, given the Monte Carlo variance of one draw.

    The interval is that of the draws' percentiles. It is never narrower than the mean's own Monte Carlo
    interval, which is all that one draw has, and which a few noisy draws can fall within by chance.
    """
    mean = values.mean(0)
    error = np.broadcast_to(np.sqrt(noise / len(values)), mean.shape)
    lower, upper = np.quantile(values, LIMITS, axis=0)
    margin = NormalDist().inv_cdf(LIMITS[1]) * error
    variance = values.var(0, ddof=1) if len(values) > 1 else np.full(mean.shape, np.nan)
    return {
        "value": mean,
        "lower": np.where(error > 0, np.minimum(lower, mean - margin), lower),
        "upper": np.where(error > 0, np.maximum(upper, mean + margin), upper),
        "monte_carlo_error": error,
        "parameter_sd": np.sqrt(np.maximum(variance - least_noise, 0)),
    }


def summary(draws: Draws) -> pd.DataFrame:
    """Blame by disease, measure and view, with its intervals."""
    columns = spread_of(draws, draws.by_draw["value"], is_thin(draws), *draws.noise())
    return _whole_run_first(replace(draws.mean, sums=columns).sums_table()).assign(**draws.labels)


def comparison(
    by_engine: Mapping[str, Draws], unmeasured: Sequence[str], steps_per_year: int = 1
) -> pd.DataFrame:
    """The microsimulation beside the life tables. Without a stratified one, its column is empty."""
    microsim = by_engine[MICROSIM]
    sums = {engine: draws.mean.sums_table() for engine, draws in by_engine.items()}
    table = compare(sums[MICROSIM], sums[LIFETABLE], sums.get(STRATIFIED), unmeasured, steps_per_year)
    return _whole_run_first(table).assign(scenario=microsim.scenario, population=microsim.population)


def by_change(draws: Draws) -> list[pd.DataFrame]:
    """A table for each change, of its mean part in the blame."""
    return [
        _whole_run_first(replace(draws.mean, sums={"value": part}).sums_table()).assign(
            change=name, **draws.labels
        )
        for name, part in (draws.mean.by_change or {}).items()
    ]


def by_year(draws: Draws) -> pd.DataFrame:
    """Mean undiscounted blame in each year."""
    mean = draws.mean
    axes = {"measure": mean.measures, "disease": mean.diseases, "year": mean.years}
    return long_table(axes, {"value": mean.course}).assign(**draws.labels)


def by_age_and_sex(draws: Draws) -> pd.DataFrame:
    """Mean undiscounted blame over the whole run, by sex and age group."""
    mean, starts = draws.mean, draws.mean.age_groups
    groups = [*(f"{start} to {end - 1}" for start, end in pairwise(starts)), f"{starts[-1]}+"]
    axes = {"measure": mean.measures, "disease": mean.diseases, "sex": SEXES, "age_group": groups}
    return long_table(axes, {"value": mean.breakdown}).assign(**draws.labels)


def life_expectancy(draws: Draws) -> pd.DataFrame:
    """Undiscounted years gained for each person alive at the start."""
    mean, names = draws.mean, expectancies(draws.mean.measures)
    views = [view for view in view_order(mean) if not mean.discounted[view]]
    cells = np.ix_(views, [mean.measures.index(measure) for measure in names], [-1])
    spans = list(map(span, mean.horizon[views]))
    gained = draws.by_draw["starters"][:, *cells][..., 0]
    noises = [noise[cells][..., 0] / mean.population**2 for noise in draws.noise("starters_variance")]
    thin = is_thin(draws)[cells][..., 0]
    if not np.isnan(draws.by_draw["lifetime"]).any():
        thin = np.insert(thin, 0, False, axis=0)
        spans = [LIFETIME, *spans]
        gained = np.concatenate([draws.by_draw["lifetime"][:, None], gained], axis=1)
        noises = [np.insert(noise, 0, 0, axis=0) for noise in noises]
    columns = spread_of(draws, gained / draws.by_draw["population"][:, None, None], thin, *noises)
    return long_table({"over": spans, "measure": list(names.values())}, columns).assign(**draws.labels)


def span(years: int) -> str:
    """A horizon as the column ``over`` has it."""
    return counted(years, "year")


def view_order(estimate: Estimate) -> np.ndarray:
    """The views in the order of results: the longest first, undiscounted and then discounted."""
    return np.lexsort((estimate.discounted, -estimate.horizon))


def long_table(axes: Mapping[str, Any], columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A row for each cell of some arrays, whose axes have these names and labels."""
    codes = np.indices([len(labels) for labels in axes.values()]).reshape(len(axes), -1)
    labels = {name: np.array(axes[name])[code] for name, code in zip(axes, codes, strict=True)}
    # Adding 0 turns -0.0 into 0.0.
    return pd.DataFrame(labels | {name: values.ravel() + 0.0 for name, values in columns.items()})


def is_thin(draws: Draws) -> np.ndarray:
    """By [view, measure, row]: whether the Monte Carlo error rests on too few simulants."""
    return (draws.noise()[0] > 0) & (draws.mean.sums.get("simulants", 0) < FEWEST_SIMULANTS)


def spread_of(
    draws: Draws, values: np.ndarray, thin: np.ndarray, *noises: np.ndarray
) -> dict[str, np.ndarray]:
    """The ``spread`` of values by [draw, ...], with no interval where they are ``thin``."""
    columns = spread(values, *noises)
    # A life table of one draw has no interval either: one of no width would read as certainty.
    has_none = thin | (len(values) == 1 and draws.engine in LIFE_TABLES)
    return columns | {end: np.where(has_none, np.nan, columns[end]) for end in ("lower", "upper")}


def _whole_run_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("horizon", ascending=False, kind="stable")
