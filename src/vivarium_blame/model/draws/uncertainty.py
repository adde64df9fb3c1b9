"""One input draw: the tables' own draws, and samples of the distributions that the model declares."""

import hashlib
from dataclasses import replace
from itertools import accumulate
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from vivarium_blame.epidemiology.diseases import ALL_CAUSES, PROPORTIONS
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import SEXES, ContinuousRiskTables, RateTable, Tables
from vivarium_blame.io.schema import Section, parse
from vivarium_blame.memo import Memo
from vivarium_blame.model.configuration.targets import parse_targets, rate_columns

WIDEST_POSITIVE = {"normal": 0.25, "uniform": 3**-0.5}
_SCORES = Memo(size=1024)  # A job asks again when it records what was drawn.


class Spread(Section):
    """The distribution of a multiplier whose mean is 1."""

    distribution: Literal["normal", "lognormal", "uniform"]
    sd: dict[Literal["female", "male"], Annotated[float, Field(ge=0, le=100)]] = Field(min_length=2)
    age_correlation: float = Field(1.0, ge=0, le=1)

    @field_validator("sd", mode="before")
    @classmethod
    def _for_both_sexes(cls, sd: Any) -> Any:
        return sd if isinstance(sd, dict) else dict.fromkeys(SEXES, sd)

    def check_positive(self, key: str) -> None:
        widest = WIDEST_POSITIVE.get(self.distribution, np.inf)
        if max(self.sd.values()) > widest:
            raise BlameError(
                f"{key}: a {self.distribution} multiplier with an sd above {widest:.2f} can be negative. "
                "Use a lognormal one, or a smaller sd."
            )

    def sample(self, draw: int, name: str, ages: int) -> np.ndarray:
        """Multipliers by [sex, age]. They depend on the draw and the name alone; the sexes move together."""
        key = draw, name, ages, self.age_correlation
        scores = _SCORES.get(key, lambda: _normal_scores(*key))
        sd = np.array([[self.sd["female"]], [self.sd["male"]]])
        if self.distribution == "lognormal":
            variance = np.log1p(sd**2)
            return np.exp(variance**0.5 * scores - variance / 2)
        if self.distribution == "uniform":
            from scipy.special import erf  # slow to import, and seldom needed

            scores = 3**0.5 * erf(scores / 2**0.5)
        return 1 + sd * scores


def _normal_scores(draw: int, name: str, ages: int, correlation: float) -> np.ndarray:
    """Standard normal scores by age, with this correlation between neighbours."""
    stream = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little")
    fresh = np.random.default_rng([draw, stream]).standard_normal(ages).tolist()
    rest = (1 - correlation**2) ** 0.5
    return np.array(list(accumulate(fresh, lambda last, score: correlation * last + rest * score)))


def parse_uncertainty(data: object, tables: Tables) -> dict[tuple[str, str], Spread]:
    """Distributions by cause or continuous risk and column, or by a source of effects and their cause."""
    valid, columns = rate_columns(tables), drawable_columns(tables)
    valid |= {name: {moment: moment for moment in columns[name]} for name in tables.continuous_risks}
    for source, effects in _relative_risks(tables).items():
        valid[source] = {cause: cause for cause, _ in effects} | valid.get(source, {})
    spreads = parse_targets(data, "uncertainty", valid, lambda _, value, key: parse(Spread, value, key))
    for (target, column), spread in spreads.items():
        if (target, column) in tables.draws:
            raise BlameError(
                f"uncertainty.{target}: the inputs already have draws of its {column}. Remove one of the two."
            )
        if column in columns.get(target, ()):
            spread.check_positive(f"uncertainty.{target}, {column}")
    return spreads


def draw_tables(tables: Tables, spreads: dict[tuple[str, str], Spread], draw: int | None) -> Tables:
    """The tables with this draw's values in place of the central ones."""
    if draw is None:
        return tables
    drawn, effects = drawable_columns(tables), _relative_risks(tables)
    for (cause, column), draws in tables.draws.items():
        numbers, rate_table = draws.numbers, draws.rate_table
        if draw not in numbers:
            raise BlameError(
                f"input_data.input_draw_number is {draw}, but the inputs have no draw_{draw} of {cause}'s "
                f"{column}. They have {len(numbers)} draws, from {min(numbers)} to {max(numbers)}: "
                "choose among those (in a branches file, list them under input_draws)."
            )
        values = rate_table.values[..., numbers.index(draw)]
        drawn[cause][column] = replace(drawn[cause][column], values=values)

    for (target, name), spread in spreads.items():
        multipliers = spread.sample(draw, f"{target}.{name}", tables.last_age + 1)
        if name not in drawn.get(target, ()):
            own = effects[target]
            for key in [key for key in own if key[0] == name]:
                own[key] = _raise_to(own[key], multipliers, f"uncertainty.{target}.{name}", draw)
        else:
            values = drawn[target][name].values * multipliers
            if multipliers.min() < 0:
                raise _impossible(f"uncertainty.{target}", f"multiplier of {multipliers.min():.3g}", draw)
            if name in PROPORTIONS and values.max() > 1:
                raise _impossible(f"uncertainty.{target}", f"{name} of {values.max():.3g}", draw)
            drawn[target][name] = replace(drawn[target][name], values=values)
    return replace(
        tables,
        population=drawn[ALL_CAUSES],
        diseases={name: drawn[name] for name in tables.diseases},
        acute_diseases={name: drawn[name] for name in tables.acute_diseases},
        risks={name: replace(risk, relative_risks=effects[name]) for name, risk in tables.risks.items()},
        continuous_risks={
            name: _drawn_risk(risk, drawn[name], effects[name])
            for name, risk in tables.continuous_risks.items()
        },
        links={name: effects[name] for name in tables.links},
    )


def drawable_columns(tables: Tables) -> dict[str, dict[str, RateTable]]:
    """A copy of each cause's columns, and of each continuous risk's."""
    found = {cause: dict(columns) for cause, columns in tables.causes.items()}
    return found | {name: risk.moments for name, risk in tables.continuous_risks.items()}


def _relative_risks(tables: Tables) -> dict[str, dict[tuple[str, str], RateTable]]:
    """A copy of each source's relative risks, by cause and rate."""
    found = {name: dict(risk.relative_risks) for name, risk in tables.risks.items()}
    for name, risk in tables.continuous_risks.items():
        found[name] = {key: response.relative_risk for key, response in risk.responses.items()}
    return found | {name: dict(links) for name, links in tables.links.items()}


def _drawn_risk(
    risk: ContinuousRiskTables, moments: dict[str, RateTable], effects: dict[tuple[str, str], RateTable]
) -> ContinuousRiskTables:
    responses = {key: replace(it, relative_risk=effects[key]) for key, it in risk.responses.items()}
    return ContinuousRiskTables(risk.family, **moments, responses=responses)


def _raise_to(relative_risks: RateTable, powers: np.ndarray, key: str, draw: int) -> RateTable:
    """Scale the logs, so that a relative risk of 1 stays 1 and all fade in step."""
    with np.errstate(all="ignore"):
        values = relative_risks.values ** (powers[:, :, None] if relative_risks.values.ndim > 3 else powers)
    values[relative_risks.values == 0] = 0
    if values.max() > 1e6:
        raise _impossible(key, f"relative risk of {values.max():.3g}", draw)
    return replace(relative_risks, values=values)


def _impossible(key: str, value: str, draw: int) -> BlameError:
    return BlameError(f"{key}: draw {draw} gives an impossible {value}. Choose a smaller sd.")
