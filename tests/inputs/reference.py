"""A plain projection of tables, written apart from the engines so that it can check the inputs alone."""

import numpy as np
from scipy.linalg import expm


def value_in(surface, year, first_year):
    layer = max(np.searchsorted(surface.years, year, side="right") - 1, 0)
    if surface.apc is None:
        return surface.values[layer]
    elapsed = max(year - (surface.years[-1] if surface.years else first_year), 0)
    return surface.values[layer] * (1 + surface.apc / 100) ** elapsed


def along_cohorts(surface, sex, age, year, first_year):
    """Values by [years since the start, cohort]. Those who have left keep the last age's."""
    last = surface.values.shape[2] - 1
    return np.array(
        [value_in(surface, first_year + t, first_year)[sex, np.minimum(age + t, last)] for t in range(year)]
    )


def disease_course(surfaces, sex, age, years, first_year, incidence_scale=1.0):
    """The disease's hazard of death and its mean prevalence, by [years since the start, cohort]."""
    i, f = (
        along_cohorts(surfaces[name], sex, age, years, first_year) for name in ("incidence", "case_fatality")
    )
    r = along_cohorts(surfaces["remission"], sex, age, years, first_year)
    i = i * incidence_scale
    steps = expm(np.moveaxis(np.array([[-i, r], [i, -r - f]]), (0, 1), (2, 3)))
    ill = surfaces["prevalence"].values[0, sex, age]
    hazards, prevalences = [], []
    for step in steps:
        well_after, ill_after = np.einsum("cij,jc->ic", step, np.array([1 - ill, ill]))
        alive = well_after + ill_after
        hazards.append(-np.log(alive))
        prevalences.append((ill + ill_after) / (1 + alive))
        ill = ill_after / alive
    return np.array(hazards), np.array(prevalences)
