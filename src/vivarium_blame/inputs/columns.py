"""The tables of an input folder: their columns, and the quantity that each holds."""

from dataclasses import dataclass, replace

from vivarium_blame.epidemiology.diseases import ALL_CAUSES, OTHER_CAUSES
from vivarium_blame.inputs.quantities import (
    AGE,
    CALENDAR_YEAR,
    COST,
    ELASTICITY,
    HEADCOUNT,
    INCOME,
    LEVEL,
    PROBABILITY,
    PROPORTION,
    RATE,
    RATE_AMONG_CASES,
    RATIO,
    SPREAD,
    TREND,
    YEARS,
)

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
QUANTITIES = {
    "population": HEADCOUNT.up_to(1e10),
    "births": HEADCOUNT.up_to(1e9),
    "mortality_rate": RATE.up_to(5),
    OBSERVED_DEATHS: RATE.up_to(5),
    "rate": RATE.up_to(100),
    "yld_rate": RATE.up_to(1),
    "incidence": RATE.up_to(20),
    "remission": RATE_AMONG_CASES.up_to(400),
    "case_fatality": RATE_AMONG_CASES.up_to(100),
    **dict.fromkeys(("share", "prevalence", "disability_weight", "fatal_at_onset"), PROPORTION),
    "probability": PROBABILITY,
    "relative_risk": RATIO,
    "rate_ratio": replace(RATIO, low=0.001),
    "price_elasticity": ELASTICITY,
    "sd": SPREAD,
    **dict.fromkeys(("mean", "per", "exposure", "minimum", "maximum"), LEVEL),
    **dict.fromkeys(TREND_COLUMNS.values(), TREND),
    **{f"cost_{phase}": COST for phase in ("alive", "death", "first_year", "prevalent")},
    **{f"income_{phase}": INCOME for phase in ("alive", "death", "first_year", "prevalent")},
    **dict.fromkeys(("age_start", "years_since", "lag_start", "lag_end"), YEARS),
    "age": AGE,
    "age_end": YEARS.up_to(YEARS.high + 1),
    "year": CALENDAR_YEAR,
}
"""The kind of quantity in each column of numbers, whatever its table."""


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

    @property
    def numeric(self) -> tuple[str, ...]:
        """The columns that hold a quantity."""
        return (*AGE_COLUMNS, *self.counts, *self.values, *self.optional_values)

    @property
    def columns(self) -> set[str]:
        return {*self.names, *self.optional_names, *self.texts, "sex", *self.numeric}

    @property
    def required(self) -> tuple[str, ...]:
        return (*self.names, *(() if self.same_for_all else ("sex", "age")), *self.values)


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
