"""The tables' continuous risks and effects, read along the cohorts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vivarium_blame.epidemiology.continuous import ContinuousRisk
from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.epidemiology.distributions import NORMAL, Distribution
from vivarium_blame.epidemiology.effects import NO_LAG, Effect
from vivarium_blame.epidemiology.responses import ByState, Curve, LogLinear
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import ContinuousRiskTables, DoseResponse, RateTable, Tables
from vivarium_blame.model.baseline.cohorts import Cohorts


def continuous_risk(name: str, risk: ContinuousRiskTables, cohorts: Cohorts) -> ContinuousRisk:
    """A continuous risk in the baseline."""
    distribution = Distribution(*map(cohorts.along, (risk.family, risk.mean, risk.sd)))
    mean, sd = distribution.mean, distribution.sd
    if (wrong := (distribution.family != NORMAL) & ((mean < 0) | ((mean == 0) & (sd > 0)))).any():
        raise BlameError(
            f"A draw gives {name} a mean of {mean[wrong].min():g} at {cohorts.describe(wrong)}, but a "
            "lognormal or gamma exposure needs one above 0. Correct its rows in the draws table."
        )
    numbers = np.arange(risk.mean.values.size).reshape(risk.mean.values.shape)
    return ContinuousRisk(cohorts, distribution, cohorts.along(replace(risk.mean, values=numbers)))


def effects_of(tables: Tables, cohorts: Cohorts) -> Iterator[Effect]:
    """All the tables' effects. A relative risk on all causes is none: it only decides who survives."""
    for name, risk in tables.risks.items():
        for key, table in risk.relative_risks.items():
            if key[0] != ALL_CAUSES:
                yield Effect(name, *key, ByState(cohorts.by_sex_and_age(table)), risk.lags.get(key, NO_LAG))
    for name, continuous in tables.continuous_risks.items():
        for key, given in continuous.responses.items():
            yield Effect(name, *key, _response(given, continuous.mean, cohorts), given.lag)
    for name, links in tables.links.items():
        for key, table in links.items():
            of_cases = cohorts.by_sex_and_age(table)
            yield Effect(name, *key, ByState(np.stack([np.ones_like(of_cases), of_cases], axis=1)))


def _response(given: DoseResponse, mean: RateTable, cohorts: Cohorts) -> LogLinear | Curve:
    values, *bounds = map(cohorts.by_sex_and_age, (given.relative_risk, given.minimum, given.maximum))
    if given.per is None:
        return Curve(np.array(given.points), values, *bounds)
    slope = np.log(np.where(values > 0, values, 1)) / cohorts.by_sex_and_age(given.per)
    return LogLinear(slope, cohorts.by_sex_and_age(mean), *bounds)
