"""Estimating, from a panel of countries, the coefficients that the paper does not print."""

from dataclasses import dataclass

import numpy as np

from vivarium_blame._version import __version__
from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import (
    AGES,
    BANDS,
    CAUSE,
    CHRONIC,
    INFECTIONS,
    REGRESSED,
    SEXES,
    Array,
    band_means,
    clusters,
    positions,
)
from vivarium_blame.forecast.causes import hiv
from vivarium_blame.forecast.causes.distal import (
    ADULT_BANDS,
    CARDIOVASCULAR,
    CONSTANT,
    HIGH_INCOME,
    LOW_INCOME,
    TIME_ORIGIN,
)
from vivarium_blame.forecast.causes.monotonicity import growth_with_age
from vivarium_blame.forecast.causes.recent_trend import log_slope, observed_trend
from vivarium_blame.forecast.coefficients import (
    FORMAT_VERSION,
    TERMS,
    Coefficients,
    HivGains,
    Provenance,
    Regressions,
    SmokingImpact,
    Typical,
)
from vivarium_blame.forecast.data.drivers import LEAST_SCHOOLING, TimeSeries, read_series, required_series
from vivarium_blame.forecast.data.history import Observed, observe, recent_years
from vivarium_blame.forecast.data.tables import INCOME, World
from vivarium_blame.forecast.demography.survival import life_expectancy
from vivarium_blame.forecast.risks.exposures import SMOKING_COLUMNS
from vivarium_blame.forecast.risks.smoking import LAG
from vivarium_blame.forecast.settings import RecentTrend

FEWEST_COUNTRIES = 10
REFERENCE_COUNTRY = "SWE"
OLD_AGE = 70
CLEAR_EPIDEMIC_PCT = 1
"""Below this percentage, prevalence rounded to 0.1% says too little about its trend."""


@dataclass(frozen=True)
class Panel:
    """Panel data: the countries that have deaths in every one of ``years``.

    Attributes
    ----------
    observed, income, schooling
        By [country, year]. Income is in dollars a head, and schooling in years.
    rates
        Deaths per 100,000 at each country's mean age structure, by [country, year, sex, band, cause].
    lung_cancer
        The same for lung cancer, by [country, year, sex, band].
    """

    codes: list[str]
    years: Array
    observed: list[list[Observed]]
    income: Array
    schooling: Array
    rates: Array
    lung_cancer: Array | None

    @property
    def recent(self) -> list[dict[int, Observed]]:
        """Each country's observations in the years that show the recent trend."""
        years = [*map(int, self.years)]
        chosen = recent_years(years, years[-1], RecentTrend().years)
        return [{year: country[years.index(year)] for year in chosen} for country in self.observed]


def fit_coefficients(
    world: World, source: str, first_year: int | None = None, last_year: int | None = None
) -> Coefficients:
    """Fit the coefficients to the deaths from ``first_year`` to ``last_year``. Later data are not read."""
    remarks: list[str] = []
    panel = _panel(world, first_year or 0, last_year or 9999, remarks)
    is_poor = panel.income < LOW_INCOME
    groups = [is_poor, ~is_poor]
    if min(group.all(axis=1).sum() for group in groups) < FEWEST_COUNTRIES:
        remarks.append("An income group had too few countries, so both share one set of regressions.")
        groups = [np.ones_like(is_poor)] * 2
    low_income, high_income = (_regressions(panel, group, remarks) for group in groups)
    all_causes = np.array([years[-1].rates.sum(axis=-1) for years in panel.observed])
    expectancy = life_expectancy(all_causes)
    longest = np.unravel_index(expectancy[..., 0].argmax(), expectancy.shape[:2])
    return Coefficients(
        format_version=FORMAT_VERSION,
        provenance=Provenance(
            source=source,
            package_version=__version__,
            years=tuple(map(int, panel.years)),
            countries=len(panel.codes),
            remarks=tuple(dict.fromkeys(remarks)),
        ),
        low_income=low_income,
        high_income=high_income,
        infection_elasticity=_rounded(_infection_elasticity(panel)),
        smoking_impact=_smoking_impact(world, panel),
        hiv=_hiv_gains(world, panel),
        least_growth_with_age=_reference_growth(panel),
        standard_life_expectancy=expectancy[longest].round(2),
        typical=_typical(world, panel, expectancy[..., 0].mean(axis=1)),
        common_trend=_common_trend(panel),
        least_decline=_least_decline(panel),
    )


def _panel(world: World, first_year: int, last_year: int, remarks: list[str]) -> Panel:
    found = {int(year) for code in world.codes for year in world.rows("deaths", code)["year"].unique()}
    years = np.array(sorted(year for year in found if first_year <= year <= last_year), dtype=float)
    if len(years) < 2:
        raise BlameError(
            f"A time trend needs two years of deaths. {world.place('deaths')} has {sorted(found)}."
        )
    observed, income, schooling, left_out = {}, [], [], {}
    for code in world.codes:
        try:
            dollars = required_series(world, "gdp", code, INCOME, years[0], years[-1])
            school = required_series(world, "schooling", code, "school25_ssp2", years[0], years[-1])
            observed[code] = [observe(world, code, int(year)) for year in years]
        except BlameError as error:
            left_out[code] = error.problems[0]
            continue
        income.append(dollars.at(years))
        schooling.append(np.maximum(school.at(years), LEAST_SCHOOLING))
    if len(observed) < FEWEST_COUNTRIES:
        raise BlameError(
            f"A fit needs {FEWEST_COUNTRIES} complete countries, and {world.folder} has {len(observed)}.",
            *left_out.values(),
        )
    if left_out:
        remarks.append(f"Left out of the fit for incomplete or inconsistent data: {', '.join(left_out)}.")

    def standardised(values: list[Array], country: list[Observed]) -> Array:
        return 100_000 * band_means(np.array(values), np.mean([year.population for year in country], axis=0))

    lungs = [
        [year.lung_cancer[..., None] for year in each if year.lung_cancer is not None]
        for each in observed.values()
    ]
    return Panel(
        codes=[*observed],
        years=years,
        observed=[*observed.values()],
        income=np.array(income),
        schooling=np.array(schooling),
        rates=np.array([standardised([year.rates for year in each], each) for each in observed.values()]),
        lung_cancer=np.array([*map(standardised, lungs, observed.values())])[..., 0] if lungs[0] else None,
    )


def _rounded(values: Array) -> Array:
    return np.round(values, 7)


def _regressions(panel: Panel, chosen: np.ndarray, remarks: list[str]) -> Regressions:
    """The regressions, by least squares on the pooled cells that are ``chosen`` by [country, year]."""
    income = np.log(panel.income)
    time = np.broadcast_to(panel.years - TIME_ORIGIN, income.shape)
    drivers = np.stack([np.ones_like(income), income, income**2, np.log(panel.schooling), time], axis=-1)
    rates = clusters(panel.rates)
    terms = np.zeros((*rates.shape[2:], len(TERMS)))
    for sex, band, cluster in np.ndindex(*rates.shape[2:]):
        if CONSTANT[sex, band, cluster] or (cluster == CARDIOVASCULAR and ADULT_BANDS[band]):
            continue
        rate, design = rates[:, :, sex, band, cluster], drivers
        usable = chosen & (rate > 0)
        if (
            REGRESSED[cluster] == "malignant_neoplasms"
            and ADULT_BANDS[band]
            and panel.lung_cancer is not None
        ):
            impact = panel.lung_cancer[:, :, sex, band]
            design = np.dstack([drivers, np.log(np.where(impact > 0, impact, 1))])
        fitted, _, rank, _ = np.linalg.lstsq(design[usable], np.log(rate[usable]), rcond=None)
        if usable.any(axis=1).sum() < FEWEST_COUNTRIES or rank < drivers.shape[-1]:
            remarks.append(
                f"The data could not fit {REGRESSED[cluster]} at some ages, where it stays constant."
            )
        else:
            terms[sex, band, cluster, : len(fitted)] = fitted
    return Regressions(
        terms=_rounded(terms),
        income_range=(panel.income[chosen].min(), panel.income[chosen].max()),
        schooling_range=(panel.schooling[chosen].min(), panel.schooling[chosen].max()),
    )


def _infection_elasticity(panel: Panel) -> Array:
    """Each infection's elasticity to Group I's death rate, by [sex, band, infection].

    It is fitted within countries. Across them, malaria's share tells of climate more than of progress.
    """
    elasticity = np.ones((len(SEXES), len(BANDS), len(INFECTIONS)))
    group1 = clusters(panel.rates)[..., 0]
    for sex, band, infection in np.ndindex(*elasticity.shape):
        rate = panel.rates[:, :, sex, band, CAUSE[INFECTIONS[infection]]]
        present = (rate > 0).all(axis=1)
        if present.sum() >= FEWEST_COUNTRIES:
            group, named = np.log(group1[present, :, sex, band]), np.log(rate[present])
            group -= group.mean(axis=1, keepdims=True)
            elasticity[sex, band, infection] = (group * named).sum() / (group**2).sum()
    return elasticity


def _known_by(world: World, code: str, year: float, *columns: str) -> TimeSeries | None:
    """The first of these drivers that has values up to ``year``, without its later ones."""
    for column in columns:
        series = read_series(world, "drivers", code, column)
        if series and series.years[0] <= year:
            known = series.years <= year
            return TimeSeries(column, series.years[known], series.values[known])
    return None


def _cross_section(world: World, panel: Panel, years_before: int, *columns: str) -> Array:
    """Each country's value some years before the panel's last, or NaN."""
    found = (_known_by(world, code, panel.years[-1], *columns) for code in panel.codes)
    return np.array([series.at(panel.years - years_before)[-1] if series else np.nan for series in found])


def _smoking_impact(world: World, panel: Panel) -> SmokingImpact | None:
    """Lung cancer's regressions on past smoking, across countries, or None if too few have both."""
    if panel.lung_cancer is None:
        return None
    elasticity, slope, intercept = np.zeros((3, len(SEXES), len(BANDS)))
    for sex, columns in enumerate(SMOKING_COLUMNS):
        smokers = _cross_section(world, panel, LAG, *columns)
        for band in np.flatnonzero(ADULT_BANDS):
            cancer = panel.lung_cancer[:, -1, sex, band]
            usable = (smokers > 0) & (cancer > 0)
            if len(np.unique(smokers[usable])) < FEWEST_COUNTRIES:
                return None
            elasticity[sex, band] = np.polyfit(np.log(smokers[usable]), np.log(cancer[usable]), 1)[0]
            slope[sex, band], intercept[sex, band] = np.polyfit(smokers[usable], cancer[usable], 1)
    # Smoking does not protect, whatever a cross-section says.
    elasticity, slope = np.maximum(elasticity, 0), np.maximum(slope, 0)
    return SmokingImpact(
        elasticity=_rounded(elasticity), intercept=_rounded(intercept), slope=_rounded(slope)
    )


def _hiv_gains(world: World, panel: Panel) -> HivGains | None:
    """The median gains against HIV, over countries with a clear epidemic: in prevalence and in survival."""
    control, treatment, recent = [], [], []
    for code, observed, history in zip(panel.codes, panel.observed, panel.recent, strict=True):
        series = _known_by(world, code, panel.years[-1], "hiv_15_49_pct")
        if series is None or series.values.max() < CLEAR_EPIDEMIC_PCT or not series.values.all():
            continue
        since_peak = series.years[-1] - series.years[series.values == series.values.max()][-1]
        if since_peak > 0:
            control.append(
                np.log(series.values.max() / series.values[-1]) / (since_peak * (since_peak + 1) / 2)
            )
        infected = np.array([series.at(year - np.arange(hiv.AVERAGED_YEARS)).mean() for year in panel.years])
        deaths = np.array(
            [np.average(each.rates[..., CAUSE["hiv_aids"]], weights=each.population) for each in observed]
        )
        if deaths.all():
            treatment.append(-np.expm1(np.polyfit(panel.years, np.log(deaths / infected), 1)[0]))
        if not np.isnan(gain := hiv.recent_gain(history, series)):
            recent.append(gain)
    if min(len(control), len(treatment)) < FEWEST_COUNTRIES:
        return None

    def percent(gains: list[float]) -> float:
        return round(100 * max(float(np.median(gains)), 0), 3)

    return HivGains(
        control_gain_pct=percent(control),
        treatment_gain_pct=percent(treatment),
        recent_treatment_gain_pct=percent(recent) if recent else None,
    )


def _common_trend(panel: Panel) -> Array | None:
    """Each cause's recent trend, by [sex, band, cause]: the median of the countries that have the cause."""
    if len(panel.recent[0]) < 2:
        return None
    trends = np.ma.masked_invalid([observed_trend(history) for history in panel.recent])
    return np.ma.median(trends, axis=0).filled(0).round(5)


def _least_decline(panel: Panel) -> Array | None:
    """The median rich country's yearly fall in log all-cause mortality over all the years, by [sex, age].

    Younger ages have fallen faster still, at a pace that cannot last a century, so they get that of age 70.
    """
    rich = [
        each for each, income in zip(panel.observed, panel.income, strict=True) if income[-1] >= HIGH_INCOME
    ]
    if len(rich) < FEWEST_COUNTRIES:
        return None
    totals = np.array([[year.rates.sum(axis=-1) for year in country] for country in rich])
    decline = np.maximum(-np.median(log_slope(panel.years, totals.swapaxes(0, 1)), axis=0), 0)
    return np.where(AGES < OLD_AGE, decline[:, AGES == OLD_AGE], decline).round(5)


def _reference_growth(panel: Panel) -> Array | None:
    """The reference country's growth of death rates to the next age, by [sex, age, chronic cause]."""
    if REFERENCE_COUNTRY not in panel.codes:
        return None
    rates = panel.observed[panel.codes.index(REFERENCE_COUNTRY)][-1].rates[..., positions(CHRONIC)]
    growth = growth_with_age(rates.swapaxes(1, 2)).swapaxes(1, 2)
    return np.pad(growth, ((0, 0), (0, 1), (0, 0))).round(2)


def _typical(world: World, panel: Panel, expectancy: Array) -> dict[str, Typical]:
    """The typical level at each income of life expectancy, and of each exposure that may have a target."""
    improved = _cross_section(world, panel, 0, "san_bas_pct")
    indicators = {
        "life_expectancy": expectancy,
        "solid_fuel": 100 - _cross_section(world, panel, 0, "clean_cooking_pct"),
        "unimproved_water": 100 - _cross_section(world, panel, 0, "wat_imp_pct"),
        "unimproved_sanitation": 100 - improved - _cross_section(world, panel, 0, "san_lim_pct"),
        "improved_sanitation": improved,
    }
    lines = {}
    for name, values in indicators.items():
        known = ~np.isnan(values)
        if known.sum() >= FEWEST_COUNTRIES:
            income = np.log(panel.income[known, -1])
            slope, intercept = np.polyfit(income, values[known], 1)
            error = np.std(values[known] - intercept - slope * income, ddof=2)
            lines[name] = Typical(
                intercept=round(intercept, 4), slope=round(slope, 4), standard_error=round(error, 4)
            )
    return lines
