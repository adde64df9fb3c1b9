"""The life-table engine: a model's scenario against its baseline, with no simulation."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivarium_blame.blame.estimate import Estimate, Horizons, cell_strata
from vivarium_blame.blame.outcome import HEALTH, Grid, Outcome
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import ALL_CAUSES, OTHER_CAUSES, SEXES
from vivarium_blame.lifetable.blame import Attribution, attribute
from vivarium_blame.lifetable.burdens import MONEY, Burden
from vivarium_blame.lifetable.cohorts import LifeTable, life_table
from vivarium_blame.lifetable.money import Prices, attribute_money
from vivarium_blame.lifetable.numerics import ratio
from vivarium_blame.model.background import (
    all_causes,
    background,
    burden,
    death_value,
    other_causes_risk_shift,
    own_cost,
)
from vivarium_blame.model.model import Model

ENGINE = "lifetable"


@dataclass(frozen=True)
class _Shifts:
    """What the scenario changes, by [cause, year, cohort], for the causes that it reaches."""

    causes: list[str]
    mortality: np.ndarray
    disability: np.ndarray
    prices: dict[str, Prices]

    def singly(self) -> "_Shifts":
        """Each cause's shifts as a scenario of its own."""
        prices = {
            measure: Prices(
                p.alive, p.death, p.living_shifts[None], p.death_premiums[None], p.repricing[None]
            )
            for measure, p in self.prices.items()
        }
        return _Shifts(self.causes, self.mortality[None], self.disability[None], prices)


def closed_form(model: Model) -> Outcome:
    """Blame by cohort and year."""
    return _outcome(model, _shifts(model))


def estimate_closed_form(model: Model, *, beside_microsimulation: bool = False) -> Estimate:
    """The closed form with its sums, its interaction and, if asked, its distance from counting simulants."""
    shifts = _shifts(model)
    outcome = _outcome(model, shifts)
    views = Horizons.of(model.settings, len(model.cohorts.years), outcome.measures)
    value = views.sum(outcome.blame)

    def added_by(variant: np.ndarray) -> np.ndarray:
        """Sums of blame among the causes reached, less the closed form's own."""
        rows = [outcome.diseases.index(cause) for cause in shifts.causes]
        added = np.zeros_like(value)
        added[..., rows] = views.sum(variant)[..., :-1] - value[..., rows]
        added[..., -1] = added.sum(-1)
        return added

    sums = {"interaction": -added_by(_solve(model, shifts.singly())[0][:, 0])}
    if beside_microsimulation:
        sums["within_year"] = added_by(_solve(model, _shifts(model, counted=True), counted=True)[0])
        sums["overlap"] = views.sum(_overlap(outcome))
    population = float(model.population.sum())
    return Estimate.of(ENGINE, outcome, model.settings, sums, population, _lifetime_gains(model, outcome))


def life_table_frame(model: Model) -> pd.DataFrame:
    """Both life tables in the model's years. Life expectancies run to the last age."""
    lifetime = model.over_lifetime()
    baseline, change = _attribute(lifetime, _shifts(lifetime))
    grid = _grid(model)
    strata = pd.DataFrame(cell_strata(grid))
    strata = strata.assign(sex=np.array(SEXES)[strata["sex"]], age=strata["year"] - strata["year_of_birth"])
    columns = {
        "population": "entering",
        "mortality_rate": "mortality",
        "yld_rate": "disability",
        **{name: name for name in ("deaths", "survivors", "person_years", "halys", "life_expectancy")},
        "health_adjusted_life_expectancy": "health_adjusted_life_expectancy",
    }
    frames = []
    for name, table in {"baseline": baseline, model.scenario.name: change.scenario}.items():
        cells = {c: getattr(table, field)[: len(grid.years)][grid.present] for c, field in columns.items()}
        frames.append(strata.assign(scenario=name, **cells)[["scenario", *strata, *cells]])
    return pd.concat(frames, ignore_index=True)


def _grid(model: Model) -> Grid:
    cohorts = model.cohorts
    return Grid(cohorts.years, cohorts.sex, cohorts.year_of_birth, cohorts.present)


def _outcome(model: Model, shifts: _Shifts) -> Outcome:
    reached, totals = _solve(model, shifts)
    diseases = [*model.diseases, OTHER_CAUSES]
    blame = np.zeros((len(reached), len(diseases), *reached.shape[2:]))
    blame[:, [diseases.index(cause) for cause in shifts.causes]] = reached
    outcome = Outcome(_grid(model), list(model.measures), diseases, blame, np.array(totals).swapaxes(0, 1))
    return outcome.with_own_cost(own_cost(model))


def _solve(model: Model, shifts: _Shifts, *, counted: bool = False) -> tuple[np.ndarray, list[tuple]]:
    """Blame by [measure, cause, ...], and each measure's totals in the baseline and in the scenario."""
    baseline, change = _attribute(model, shifts)
    scenario = change.scenario
    blame = [getattr(change, measure) for measure in HEALTH]
    totals: list[tuple] = [
        (baseline.deaths, scenario.deaths),
        (np.zeros_like(baseline.deaths), change.direct_deaths.sum(0)),
        (baseline.person_years, scenario.person_years),
        (baseline.halys, scenario.halys),
    ]
    # A count also reprices those who are spared one death and meet another within the year.
    own_deaths = (
        shifts.mortality * ratio(scenario.deaths, scenario.mortality) if counted else change.direct_deaths
    )
    for prices in shifts.prices.values():
        money = attribute_money(baseline, change, prices, own_deaths, model.settings.death_as_event)
        blame.append(money.blame)
        totals.append((money.baseline, money.scenario))
    return np.array(blame), totals


def _attribute(model: Model, shifts: _Shifts) -> tuple[LifeTable, Attribution]:
    everyone, cohorts = model.baseline.mean[ALL_CAUSES], model.cohorts
    baseline = life_table(model.population, cohorts.present, everyone["mortality_rate"], everyone["yld_rate"])
    return baseline, attribute(baseline, shifts.mortality, shifts.disability, model.settings.method)


def _shifts(model: Model, *, counted: bool = False) -> _Shifts:
    base, rates = model.baseline, model.rates
    money = [measure for measure in model.measures if measure in MONEY]
    pairs = {}
    for name in (name for name in model.diseases if rates.mean[name] is not base.mean[name]):
        before, after = (
            replace(
                burden(model, arm, name, counted=counted), dying={m: death_value(arm, name, m) for m in money}
            )
            for arm in (base, rates)
        )
        pairs[name] = (before, after)
    everyone = all_causes(model, base)
    pairs[OTHER_CAUSES] = _other_causes(model, everyone)
    shifts = _Shifts(
        causes=list(pairs),
        mortality=np.array([after.mortality - before.mortality for before, after in pairs.values()]),
        disability=np.array([after.disability - before.disability for before, after in pairs.values()]),
        prices={measure: _prices(measure, everyone, list(pairs.values())) for measure in money},
    )
    _refuse_impossible(model, everyone, shifts)
    return shifts


def _other_causes(model: Model, everyone: Burden) -> tuple[Burden, Burden]:
    """A change to all causes moves deaths of the mean value, and a risk moves those of other causes' own."""
    scaled, by_risks = all_causes(model, model.rates), other_causes_risk_shift(model, model.rates)
    mortality, dying = scaled.mortality + by_risks, everyone.dying
    if by_risks.any():
        own, share = background(model, model.baseline).dying, ratio(by_risks, mortality - everyone.mortality)
        dying = {measure: mean + share * (own[measure] - mean) for measure, mean in dying.items()}
    return replace(everyone, dying=dying), replace(scaled, mortality=mortality, dying=dying)


def _prices(measure: str, everyone: Burden, pairs: list[tuple[Burden, Burden]]) -> Prices:
    living, premiums, repricing = np.zeros((3, len(pairs), *everyone.mortality.shape))
    for row, (before, after) in enumerate(pairs):
        if measure in before.living:
            living[row] = after.living[measure] - before.living[measure]
        premiums[row] = before.dying[measure] - everyone.dying[measure]
        if after.dying[measure] is not before.dying[measure]:
            repricing[row] = after.mortality * (after.dying[measure] - before.dying[measure])
    return Prices(everyone.living[measure], everyone.dying[measure], living, premiums, repricing)


def _refuse_impossible(model: Model, everyone: Burden, shifts: _Shifts) -> None:
    negative = (everyone.mortality + shifts.mortality.sum(0) < -1e-12) & model.cohorts.present
    if negative.any():
        largest = shifts.causes[int(shifts.mortality[:, negative].sum(1).argmin())]
        raise BlameError(
            f"Scenario '{model.scenario.name}' averts more deaths than there are at "
            f"{model.cohorts.describe(negative)}, most of them from {largest}. Check its rates against the "
            "all-cause mortality_rate at those ages, or make the change smaller."
        )
    disability = everyone.disability + shifts.disability.sum(0)
    if (outside := (np.abs(disability - 0.5) > 0.5 + 1e-12) & model.cohorts.present).any():
        raise BlameError(
            f"Scenario '{model.scenario.name}' takes the disability rate outside 0 to 1 at "
            f"{model.cohorts.describe(outside)}. Check the diseases' disability against the all-cause "
            "yld_rate at those ages, or make the change smaller."
        )


def _overlap(outcome: Outcome) -> np.ndarray:
    """The size of each cause's cross terms with the others, none cancelling.

    When one cause changes the lives that another saved, the closed form blames the first, and pairing
    the second.
    """
    size, years = np.abs(outcome.blame), outcome.measures.index("person_years")
    saved = ratio(size[years], outcome.totals[:, years].min(0))
    return size * (saved.sum(0) - saved) + saved * (size.sum(1, keepdims=True) - size)


def _lifetime_gains(model: Model, outcome: Outcome) -> list[float]:
    measures = ("person_years", "halys")
    try:
        if (lifetime := model.over_lifetime()) is model:
            return [outcome.blame[outcome.measures.index(measure)].sum() for measure in measures]
        lifetime = replace(lifetime, measures=HEALTH)
        _, change = _attribute(lifetime, _shifts(lifetime))
    except BlameError:  # What holds for the model's years need not hold, or fit, for a century.
        return [np.nan, np.nan]
    return [getattr(change, measure).sum() for measure in measures]
