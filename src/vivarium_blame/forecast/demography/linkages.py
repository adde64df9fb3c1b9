"""What health passes on to fertility, productivity and investment (the paper's 8)."""

import numpy as np

from vivarium_blame.forecast.axes import Array

MOST_STUNTED = 0.8


def expected_fertility(infant_deaths_per_1000: Array, schooling: Array, contraception_pct: Array) -> Array:
    """Births per woman, by the paper's regression.

    It prints 0.21 for infant mortality, which gives impossible families.
    """
    return 3.8812 + 0.021 * infant_deaths_per_1000 - 0.8327 * np.log(schooling) - 0.009 * contraception_pct


def expected_undernutrition(income_thousands: Array) -> Array:
    """The share of children who are undernourished, as income predicts it."""
    return np.minimum(0.23853 * income_thousands**-0.6721, MOST_STUNTED)


def stunting_path(start: float, undernourished: Array, years: float) -> Array:
    """The share of adults who are stunted: a slow moving average of the share of children undernourished."""
    stunted = [float(np.clip(start, 0, MOST_STUNTED))]
    for share in undernourished[1:]:
        stunted.append(min((stunted[-1] * (years - 1) + share) / years, MOST_STUNTED))
    return np.array(stunted)


def stunting_productivity(stunted: Array, income_thousands: Array, elasticity: float) -> Array:
    """The term in yearly productivity growth from last year's stunting beyond what income predicts."""
    return (np.append(stunted[0], stunted[:-1]) - expected_undernutrition(income_thousands)) * elasticity


def developed_savings_weight(life_expectancy: Array) -> Array:
    """The weight of rich countries' pattern of saving over life, against poor countries'."""
    return np.clip((life_expectancy - 40) / 40, 0, 1)


def foreign_investment_factor(life_expectancy: Array, gain_per_year: float) -> Array:
    """Foreign investment relative to the base year, by year, from the years of life expectancy gained."""
    return (1 + gain_per_year) ** (life_expectancy - life_expectancy[0])
