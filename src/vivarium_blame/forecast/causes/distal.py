"""Regressions of mortality on the distal drivers: income, schooling and time (the paper's 3.1, 3.5, 4.1)."""

import numpy as np

from vivarium_blame.forecast.axes import BANDS, FEMALE, MALE, REGRESSED, SEXES, Array
from vivarium_blame.forecast.coefficients import TERMS, Coefficients, Regressions
from vivarium_blame.forecast.settings import Technology

LOW_INCOME, HIGH_INCOME = 3_000, 15_000
TIME_ORIGIN = 1900
CARDIOVASCULAR = REGRESSED.index("cardiovascular")
ADULT_BANDS = BANDS >= 30

# The paper's appendix, [sex, band from 30, term].
APPENDIX = np.array(
    [
        [
            [-0.56708, 1.434976, -0.08148, -0.26159, -0.02083, 0.013229],
            [-4.14287, 2.535495, -0.14355, -0.06727, -0.0211, 0.027787],
            [1.394147, 1.557257, -0.08679, -0.14311, -0.01879, 0.01519],
            [-2.42923, 2.718893, -0.16091, 0.202314, -0.01162, 0.011117],
        ],
        [
            [-7.10273, 2.706356, -0.14545, -0.09248, -0.01319, 0.024695],
            [-6.23361, 2.829483, -0.15151, 0.021862, -0.01513, 0.061432],
            [-1.48587, 2.077141, -0.11296, 0.055058, -0.01443, 0.040964],
            [-0.41857, 2.188262, -0.12904, 0.22355, -0.01231, 0.061957],
        ],
    ]
)

CONSTANT = np.zeros((len(SEXES), len(BANDS), len(REGRESSED)), dtype=bool)
"""Injuries at ages where the regressions predict too little to be used."""
CONSTANT[MALE, BANDS >= 70, REGRESSED.index("other_unintentional")] = True
CONSTANT[FEMALE, BANDS >= 60, REGRESSED.index("other_unintentional")] = True
CONSTANT[FEMALE, BANDS >= 45, REGRESSED.index("intentional")] = True


def log_rate(terms: Array, income: Array, schooling: Array, time: Array, smoking_impact: Array) -> Array:
    """The log of deaths per 100,000, by the regressions whose coefficients are ``terms`` [..., term].

    Income is in dollars a head, schooling in years, and time in years since 1900. A smoking impact of 0
    drops its term.
    """
    constant, by_income, by_square, by_schooling, by_time, by_smoking = np.moveaxis(terms, -1, 0)
    return (
        constant
        + by_income * np.log(income)
        + by_square * np.log(income) ** 2
        + by_schooling * np.log(schooling)
        + by_time * time
        + by_smoking * np.log(np.where(smoking_impact > 0, smoking_impact, 1))
    )


def technology_factors(technology: Technology, income: float, region: str, code: str) -> Array:
    """The share of the fitted time trend that a country gets, [band, cluster], from its base-year income."""
    base = technology.base + min(40, income / 1000 * technology.income_shift) / 40
    factors = np.full((len(BANDS), len(REGRESSED)), base)
    if income < LOW_INCOME and technology.method == "gbd2002":
        factors[:] = (
            technology.low_income_children if region == "sub_saharan_africa" else technology.low_income
        )
    elif income < LOW_INCOME and technology.method == "gbd2004":
        factors[1:] = technology.low_income
        if region == "middle_east_north_africa":
            factors[0] = technology.low_income
        elif region != "america" or code == "HTI":
            factors[0] = technology.low_income_children
    if technology.method == "gbd2004":
        intentional = REGRESSED.index("intentional")
        factors[:, intentional] = np.minimum(factors[:, intentional], 1.5)
    factors[:, CARDIOVASCULAR] = base
    return factors


def development(income: Array) -> Array:
    """How far an income in dollars of 2005 is on the way from low income (0) to high income (1)."""
    return np.clip((income - LOW_INCOME) / (HIGH_INCOME - LOW_INCOME), 0, 1)


def transition(low: Array, high: Array, income: Array) -> Array:
    """Trends by [year, ...] that move from ``low``'s to ``high``'s as income grows. Falls come with a lag."""
    reached = development(income)
    result, change = low.copy(), np.zeros_like(low[0])
    for year in range(len(low)):
        wanted = reached[year] * (high[year] - low[year])
        change = np.maximum(0.2 * wanted + 0.8 * change, wanted)
        result[year] += change
    return result


def predict(
    regressions: Regressions, income: Array, schooling: Array, time: Array, smoking_impact: Array
) -> Array:
    """Deaths per person-year [year, sex, band, cluster], with drivers kept inside the fitted ranges."""
    income = np.clip(income, *regressions.income_range)[:, None, None, None]
    schooling = np.clip(schooling, *regressions.schooling_range)[:, None, None, None]
    return np.exp(log_rate(regressions.terms, income, schooling, time, smoking_impact[..., None])) / 100_000


def cluster_trends(
    coefficients: Coefficients,
    technology: Technology,
    *,
    years: Array,
    income: Array,
    income_2005: Array,
    schooling: Array,
    smoking_impact: Array,
    region: str,
    code: str,
) -> Array:
    """Mortality relative to the base year, [year, sex, band, cluster].

    ``smoking_impact`` [year, sex, band] is relative to the base year too. The fitted regressions take
    ``income`` in the dollars that they were fitted to, and the paper's own numbers take ``income_2005``.
    """
    factors = technology_factors(technology, income_2005[0], region, code)
    time = years[0] - TIME_ORIGIN + factors * (years - years[0])[:, None, None, None]
    is_poor = income_2005[0] < LOW_INCOME

    def relative(regressions: Regressions) -> Array:
        if is_poor and technology.method == "gbd2002":
            regressions = _weaken_schooling(regressions, 0.5 if region == "sub_saharan_africa" else 0.75)
        rates = predict(regressions, income, schooling, time, smoking_impact)
        return rates / rates[0]

    trends = relative(coefficients.high_income)
    if is_poor:
        trends = transition(relative(coefficients.low_income), trends, income_2005)
    heart = log_rate(
        APPENDIX,
        income_2005[:, None, None],
        schooling[:, None, None],
        time[:, :, ADULT_BANDS, CARDIOVASCULAR],
        smoking_impact[:, :, ADULT_BANDS],
    )
    trends[:, :, ADULT_BANDS, CARDIOVASCULAR] = np.exp(heart - heart[0])
    return np.where(CONSTANT, 1.0, trends)


def _weaken_schooling(regressions: Regressions, share: float) -> Regressions:
    """The regressions with only a ``share`` of each benefit of schooling."""
    terms = regressions.terms.copy()
    by_schooling = terms[..., TERMS.index("log_schooling")]
    by_schooling[by_schooling < 0] *= share
    return regressions.model_copy(update={"terms": terms})


def health_spending_effect(spending: Array, elasticity: float) -> Array:
    """The factor on child mortality, by year, from government health spending as a share of GDP (4.3)."""
    return np.maximum(1 + elasticity * (spending / spending[0] - 1), 0.2)
