"""The tables of an input folder: their columns, and the values that each may hold."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from vivarium_blame.inputs.tables import ALL_CAUSES, OTHER_CAUSES

# A disease or a risk is an attribute of simulants, so it cannot take the name of another.
ATTRIBUTES = (
    "age sex location cohort entrance_time exit_time is_alive is_aged_out cause_of_death years_of_life_lost "
    "is_born mortality_rate cause_specific_mortality_rate mortality_reservations simulant_step_size "
    "affected_unmodeled"
)
ROWS = (ALL_CAUSES, OTHER_CAUSES, "total", "intervention", "cost", "unmatched", "not_dead")
RESERVED_NAMES = (*ROWS, *ATTRIBUTES.split())
AGE_COLUMNS = ("age", "age_start", "age_end")
COMMENT_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks", "source", "sources")
# No model reads this column: the check of the baseline sets it beside the model's own deaths.
OBSERVED_DEATHS = "observed_mortality_rate"
# These describe the start of a model, so a table with years need not repeat them.
STARTING_COLUMNS = ("population", "prevalence", OBSERVED_DEATHS)
TREND_COLUMNS = {
    "mortality_rate": "mortality_apc",
    "incidence": "incidence_apc",
    "remission": "remission_apc",
    "case_fatality": "case_fatality_apc",
}
PER_PERSON_YEAR = "Give rates per person-year, or put their unit in the header, as in '(per 100,000)'."
NOT_PERCENT = "Give a proportion, not a percentage, or end the header with '(%)'."


class Range(NamedTuple):
    """The limits of a column. Values beyond them are impossible, or are surely in other units."""

    low: float
    high: float
    if_high: str = "Check its units."
    if_low: str = "Correct it."


PROPORTION = Range(0, 1, NOT_PERCENT)
COST = Range(0, inf)
INCOME = Range(-inf, inf)
TREND = Range(-50, 50, "Give the change in percent a year.", "Give the change in percent a year.")
RANGES = {
    "population": Range(0, 1e10),
    "births": Range(0, 1e9),
    "share": PROPORTION,
    "rate_ratio": Range(0.001, 1000, if_low="Give the ratio itself, not its logarithm; 1 is no difference."),
    "mortality_rate": Range(0, 5, PER_PERSON_YEAR),
    OBSERVED_DEATHS: Range(0, 5, PER_PERSON_YEAR),
    "rate": Range(0, 100, PER_PERSON_YEAR),
    "yld_rate": Range(0, 1, PER_PERSON_YEAR),
    "incidence": Range(0, 20, PER_PERSON_YEAR),
    "remission": Range(0, 400, PER_PERSON_YEAR),
    "case_fatality": Range(0, 100, PER_PERSON_YEAR),
    "prevalence": PROPORTION,
    "disability_weight": PROPORTION,
    "fatal_at_onset": PROPORTION,
    "probability": PROPORTION,
    "relative_risk": Range(1e-6, 1000, if_low="Give the ratio itself, not its logarithm; 1 is no effect."),
    "price_elasticity": Range(0, 5, if_low="Leave out the sign: 0.4 means that use falls as price rises."),
    "sd": Range(0, 1e12, if_low="Give the standard deviation, or 0 if everyone has the mean."),
    **dict.fromkeys(("mean", "per", "exposure", "minimum", "maximum"), Range(-1e12, 1e12)),
    **dict.fromkeys(TREND_COLUMNS.values(), TREND),
    **{f"cost_{phase}": COST for phase in ("alive", "death", "first_year", "prevalent")},
    **{f"income_{phase}": INCOME for phase in ("alive", "death", "first_year", "prevalent")},
}


@dataclass(frozen=True)
class Layout:
    """The columns of one table, besides sex and age.

    Attributes
    ----------
    names, optional_names
        Columns of text that say what a row is about.
    counts
        Optional columns of whole numbers that do the same.
    texts
        Optional columns of free text.
    same_for_all
        Whether sex and age may be left out.
    """

    names: tuple[str, ...]
    values: tuple[str, ...]
    optional_values: tuple[str, ...] = ()
    optional_names: tuple[str, ...] = ("group",)
    counts: tuple[str, ...] = ("year",)
    texts: tuple[str, ...] = ()
    same_for_all: bool = False
    has_draws: bool = False


def _money(*phases: str) -> tuple[str, ...]:
    return tuple(f"{kind}_{phase}" for kind in ("cost", "income") for phase in phases)


LAYOUTS = {
    "population": Layout(
        (), ("population", "mortality_rate", "yld_rate"), ("mortality_apc", *_money("alive", "death"))
    ),
    "diseases": Layout(
        ("disease",),
        ("prevalence", "incidence", "case_fatality", "disability_weight"),
        (
            "remission",
            "fatal_at_onset",
            "incidence_apc",
            "remission_apc",
            "case_fatality_apc",
            *_money("first_year", "prevalent", "death"),
            OBSERVED_DEATHS,
        ),
    ),
    "acute_diseases": Layout(
        ("disease",), ("mortality_rate", "yld_rate"), ("mortality_apc", *_money("alive", "death"))
    ),
    "risks": Layout(
        ("risk", "category"),
        ("prevalence",),
        ("price_elasticity",),
        counts=("years_since",),
        same_for_all=True,
    ),
    "risk_transitions": Layout(
        ("risk", "transition", "from_category", "to_category"), ("probability",), same_for_all=True
    ),
    "relative_risks": Layout(
        ("risk", "category", "disease"),
        ("relative_risk",),
        optional_names=("rate", "group"),
        counts=("years_since", "lag_start", "lag_end"),
        same_for_all=True,
    ),
    "exposures": Layout(("risk",), ("mean", "sd"), texts=("distribution",), same_for_all=True),
    "dose_responses": Layout(
        ("risk", "disease"),
        ("relative_risk",),
        ("per", "exposure", "minimum", "maximum"),
        optional_names=("rate", "group"),
        counts=("lag_start", "lag_end"),
        same_for_all=True,
    ),
    "disease_links": Layout(
        ("source", "disease"),
        ("relative_risk",),
        optional_names=("rate", "group"),
        counts=(),
        same_for_all=True,
    ),
    "draws": Layout(("disease", "measure"), (), has_draws=True),
    "mortality_trends": Layout(("cause",), ("rate",), texts=("notice",)),
    "births": Layout((), ("births",), same_for_all=True),
    "groups": Layout(("group",), ("share",), optional_names=(), counts=(), same_for_all=True),
    "rate_ratios": Layout(("disease", "measure"), ("rate_ratio",), counts=(), same_for_all=True),
}
