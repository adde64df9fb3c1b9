"""A chronic disease's own rates, derived from GBD's measures per person."""

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.columns import OBSERVED_DEATHS, QUANTITIES
from vivarium_blame.inputs.importers.gbd.age_groups import ExportRates, Measures, describe
from vivarium_blame.inputs.importers.gbd.causes import is_injury
from vivarium_blame.inputs.importers.gbd.coverage import Remarks

# A prevalence that would make cases last less than this many years is missing, or was rounded to zero.
SHORTEST_DURATION = 0.01
# The share of a disease's new cases from which a derived prevalence deserves a warning.
MANY_CASES = 0.01
HALF_AN_OPEN_GROUP = 2.5


def chronic_columns(cause: str, rates: ExportRates, remarks: Remarks) -> Measures:
    """The columns of the diseases table, by [sex, age group]."""
    measures = rates.causes[cause]
    deaths, new_cases = measures["deaths"], measures["incidence"]
    ill = _prevalence(cause, rates, remarks)
    if ill.max() >= 1:
        raise BlameError(f"The export has more cases of '{cause}' than people. Import it with --acute.")

    def per_case(values: np.ndarray, column: str) -> np.ndarray:
        return np.clip(ratio(values, ill), 0, QUANTITIES[column].high)

    # An injury kills when it happens, and its prevalence counts those who lived.
    at_onset = deaths if is_injury(cause) else np.zeros_like(deaths)
    new_cases = np.maximum(new_cases, at_onset)
    fatality = per_case(deaths - at_onset, "case_fatality")
    if not np.allclose(at_onset + fatality * ill, deaths, rtol=1e-9, atol=0):
        remarks.notes.append(
            f"At some ages '{cause}' has deaths but too few cases. They count among other causes."
        )
    # Among the living, prevalence rises by new cases, and falls by remission and by the ill dying sooner.
    starts, ends = np.array(rates.groups).T
    middles = np.where(np.isinf(ends), starts + HALF_AN_OPEN_GROUP, (starts + ends) / 2)
    rise = np.gradient(ill, middles, axis=1) if len(middles) > 1 else 0
    recoveries = new_cases - (at_onset + fatality * ill) * (1 - ill) - rise
    return {
        "prevalence": ill,
        "incidence": new_cases / (1 - ill),
        "remission": per_case(recoveries, "remission"),
        "case_fatality": fatality,
        "disability_weight": per_case(measures["ylds"], "disability_weight"),
        OBSERVED_DEATHS: deaths,
        **({"fatal_at_onset": ratio(at_onset, new_cases)} if is_injury(cause) else {}),
    }


def _prevalence(cause: str, rates: ExportRates, remarks: Remarks) -> np.ndarray:
    """Prevalence by [sex, age group]. Where GBD has only new cases, they last as at the nearest age."""
    ill, new_cases = rates.causes[cause]["prevalence"].copy(), rates.causes[cause]["incidence"]
    lacking = ill < SHORTEST_DURATION * new_cases
    if not lacking.any():
        return ill
    sexes, groups = np.nonzero(~lacking & (new_cases > 0))
    if not len(groups):
        raise BlameError(f"The export has new cases of '{cause}' but no prevalence. Import it with --acute.")
    durations = ill[sexes, groups] / new_cases[sexes, groups]
    for sex, group in np.argwhere(lacking):
        nearest = np.lexsort((np.abs(groups - group), sexes != sex))[0]
        ill[sex, group] = new_cases[sex, group] * durations[nearest]
    first, last = np.flatnonzero(lacking.any(axis=0))[[0, -1]]
    counts = new_cases * rates.people
    (remarks.warnings if counts[lacking].sum() > MANY_CASES * counts.sum() else remarks.notes).append(
        f"The GBD export has new cases of '{cause}' but no prevalence, within ages "
        f"{describe(rates.groups[first][0], rates.groups[last][1])}. There its prevalence was derived: "
        "cases last as long as at the nearest age that has both."
    )
    return ill
