"""Smoke from solid fuel indoors, and particulates outdoors (the paper's 6.3.5 and 6.3.6).

Arrays are by year, unless said. Schooling is in years, and particulates in micrograms per cubic metre.
"""

import numpy as np
from scipy.special import expit

from vivarium_blame.forecast.axes import CHILDREN, Array

CHILD_INFECTION_RELATIVE_RISK = 2.3
ADULT_LUNG_RELATIVE_RISK = np.array([3.2, 1.8])
"""Solid fuel's relative risk of chronic respiratory disease, by sex."""
WELL_VENTILATED = (
    *("ALB", "BLR", "BIH", "BGR", "HRV", "CZE", "EST", "HUN", "LVA", "LTU"),
    *("MKD", "MDA", "POL", "ROU", "RUS", "SVK", "SVN", "UKR", "SRB", "MNE"),
)


def solid_fuel_full(income_thousands: Array, electricity_pct: Array) -> Array:
    """The share who cook with solid fuel. The printed signs, which make it rise with income, are turned."""
    return expit(2.823 - 0.166 * income_thousands - 0.032 * electricity_pct)


def solid_fuel_distal(income_thousands: Array, schooling: Array) -> Array:
    """The share who cook with solid fuel, from income and schooling alone."""
    return expit(2.9538 - 1.0694 * np.log(income_thousands) - 1.0668 * np.log(schooling))


def ventilation(code: str) -> Array:
    """The share of solid fuel's users who breathe its smoke, by age."""
    if code == "CHN":
        return np.where(CHILDREN, 0.25, 0.5)
    return np.full(len(CHILDREN), 0.2 if code in WELL_VENTILATED else 1.0)


def pm10_full(income_thousands: Array, schooling: Array, years: Array, spending_pct: Array) -> Array:
    """The concentration of PM10, given government health spending as a percentage of GDP."""
    log_income = np.log(income_thousands)
    development = 0.2533 * log_income - 0.056957 * log_income**2 - 0.4758 * np.log(schooling)
    return np.exp(5.1238 + development - 0.0137 * (years - 1989) - 0.14 * spending_pct)


def pm10_distal(income_thousands: Array, schooling: Array, years: Array) -> Array:
    """The concentration of PM10, from income, schooling and time alone."""
    log_income = np.log(income_thousands)
    development = 0.2145 * log_income - 0.0995 * log_income**2 - 0.451 * np.log(schooling)
    return np.exp(4.8929 + development - 0.0181 * (years - 1989))


def fine_share(region: str, *, developed: bool) -> float:
    """PM2.5 as a share of PM10."""
    if region == "europe_central_asia":
        return 0.73
    return 0.65 if developed else 0.5


def particulate_relative_risk(pm25: Array, floor: float) -> Array:
    """The relative risk of PM2.5 against air at the ``floor``, below which cleaner air does no more good."""
    return ((np.maximum(pm25, floor) + 1) / (floor + 1)) ** 0.1161
