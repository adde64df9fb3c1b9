"""The back-test: forecasting past years from earlier ones, to learn how large the errors are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import Array, divide
from vivarium_blame.forecast.coefficients import INCOME_GROUPS, LEVELS, Coefficients, ErrorBounds
from vivarium_blame.forecast.data.history import Observed, observe
from vivarium_blame.forecast.data.tables import World
from vivarium_blame.forecast.demography.survival import life_disparity, life_expectancy
from vivarium_blame.forecast.fitting.fit import FEWEST_COUNTRIES, fit_coefficients
from vivarium_blame.forecast.inputs import prepare
from vivarium_blame.forecast.model import forecast_country
from vivarium_blame.forecast.outputs.intervals import error_growth, income_group, with_totals
from vivarium_blame.forecast.settings import Assumptions, Scenario

HORIZONS = (15, 10, 5)
FEWEST_DEATHS = 10
FEWEST_ERRORS = 20
"""A cell with fewer scored errors than this borrows the size of its errors from a wider pool."""


@dataclass(frozen=True)
class Trial:
    """One country's forecast of one past year, beside what happened.

    ``predicted`` and ``observed`` are deaths per person-year, by [sex, age, cause]. ``income`` is the base
    year's, in dollars a head.
    """

    code: str
    base_year: int
    year: int
    income: float
    base: Observed
    predicted: Array
    observed: Array

    @property
    def rate_errors(self) -> Array:
        """Logs of forecast over observed [sex, band, cause], with totals, at the base year's age structure.

        Cells are chosen on what was known in the base year: those with under ten deaths then are NaN.
        """
        start, predicted, observed = (
            with_totals(rates * self.base.population[..., None])
            for rates in (self.base.rates, self.predicted, self.observed)
        )
        scored = (start >= FEWEST_DEATHS) & (observed > 0) & (predicted > 0)
        return np.log(np.where(scored, divide(predicted, observed, otherwise=1), np.nan))

    @property
    def life_expectancy_errors(self) -> Array:
        """Forecast life expectancy at birth less the observed, in years, by sex."""
        predicted, observed = life_expectancy(np.sum([self.predicted, self.observed], axis=-1))[..., 0]
        return predicted - observed


def trials(
    world: World,
    codes: Iterable[str],
    coefficients: Coefficients,
    later_years: Sequence[int],
    assumptions: Assumptions,
) -> list[Trial]:
    """Forecast ``later_years`` from the last year that was fitted, in the countries whose data allow it."""
    base_year, found = coefficients.provenance.years[-1], []
    for code in codes:
        try:
            inputs = prepare(world, code, base_year, max(later_years), coefficients, assumptions, Scenario())
            rates = forecast_country(inputs).rates
            observed = {year: observe(world, code, year).rates for year in later_years}
        except BlameError:
            continue
        found += [
            Trial(
                code, base_year, year, inputs.income[0], inputs.base, rates[year - base_year], observed[year]
            )
            for year in later_years
        ]
    return found


def rolling_trials(world: World, years: Sequence[int]) -> list[Trial]:
    """Trials from rolling origins: refits to about 15, 10 and 5 years before the last of ``years``."""
    if len(years) < 3:
        return []
    origins = sorted({min(years[1:-1], key=lambda year: abs(years[-1] - year - gap)) for gap in HORIZONS})
    found = []
    for position, origin in enumerate(origins):
        coefficients = fit_coefficients(world, "", years[0], origin)
        found += trials(
            world, world.codes, coefficients, [*origins[position + 1 :], years[-1]], Assumptions()
        )
    return found


def yearly_errors(tried: Sequence[Trial]) -> tuple[Array, Array]:
    """The trials' absolute errors, scaled to a horizon of one year, in the units of ``ErrorBounds``.

    Those of rates are by [trial, sex, band, cause], and those of life expectancy by [trial, sex].
    """
    growth = error_growth(np.array([trial.year - trial.base_year for trial in tried]))
    rates = np.abs([trial.rate_errors for trial in tried])
    years = np.abs([trial.life_expectancy_errors for trial in tried])
    disparity = life_disparity(np.array([trial.predicted.sum(axis=-1) for trial in tried]))
    return rates / growth[:, None, None, None], years / disparity / growth[:, None]


def error_bounds(tried: Sequence[Trial]) -> ErrorBounds | None:
    """The sizes that 80% and 95% of the errors stay within, or None if the trials are too few.

    A single cell has too few errors for its own 95th percentile. So each has its own mean error, and the
    percentiles, as multiples of the mean, are shared.
    """
    codes = np.array([trial.code for trial in tried])
    if len(set(codes)) < FEWEST_COUNTRIES:
        return None
    rates, years = yearly_errors(tried)
    if np.isnan(rates).all():
        return None
    groups = np.array([income_group(trial.income) for trial in tried])
    by_cause = _mean(rates, (0, 1, 2), otherwise=np.nanmean(rates))
    of_rates, of_life = [], []
    for group in range(len(INCOME_GROUPS)):
        chosen = groups == group
        if len(set(codes[chosen])) < FEWEST_COUNTRIES:
            chosen = np.ones_like(chosen)
        mean = _mean(rates[chosen], (0, 1), otherwise=by_cause)
        multiples = divide(rates[chosen], mean, otherwise=0)[~np.isnan(rates[chosen])]
        of_rates.append(np.multiply.outer(np.percentile(multiples, LEVELS), mean))
        of_life.append(np.percentile(years[chosen], LEVELS))
    return ErrorBounds(rates=np.round(of_rates, 5), life_expectancy=np.round(of_life, 5))


def _mean(errors: Array, axes: tuple[int, ...], *, otherwise: Array | float) -> Array:
    count = (~np.isnan(errors)).sum(axis=axes)
    return np.where(count >= FEWEST_ERRORS, np.nansum(errors, axis=axes) / np.maximum(count, 1), otherwise)


def fit_with_intervals(
    world: World, source: str, first_year: int | None = None, last_year: int | None = None
) -> Coefficients:
    """Fit the coefficients, and measure their errors by a back-test within the same years."""
    fitted = fit_coefficients(world, source, first_year, last_year)
    return fitted.model_copy(update={"errors": error_bounds(rolling_trials(world, fitted.provenance.years))})
