"""What a run keeps of its simulants, so that their lives can be paired with another run's."""

from dataclasses import dataclass, field

import numpy as np

from vivarium_blame.blame.grid import Grid

PERSON = np.dtype(
    [
        ("identity", "<u8"),
        ("cohort", "<i2"),
        ("first", "<i4"),
        ("last", "<i4"),
        ("cause", "<i2"),
        ("time", "<f4"),
        ("slots", "<f4"),
    ]
)
"""``first`` and ``last`` are periods in the run; a death has a ``cause``, and a ``time`` within the last.

``slots`` is a checksum of the person's reservations in all their steps.
"""

STATE_CHANGE = np.dtype([("person", "<i4"), ("period", "<i4"), ("value", "<u2")])
WEIGHT_CHANGE = np.dtype([("person", "<i4"), ("period", "<i4"), ("value", "<f8")])
HAZARD_CHANGE = np.dtype([("person", "<i4"), ("period", "<i4"), ("value", "<f4")])
"""A person's value is 0 until their first change, and holds until the next. Sorted by person and period."""


@dataclass(frozen=True)
class Hazards:
    """People's hazards in a step, as changes by cause. Their ``period`` counts steps.

    Expected scoring keeps everyone's. Otherwise they are 0 but in the steps in which a person overflowed.
    """

    changes: dict[str, np.ndarray]
    one_draw: bool
    steps_per_period: int


@dataclass(frozen=True)
class OwnSteps:
    """Changes in the length of each person's own step, in years, and in their state of each cause."""

    lengths: np.ndarray
    states: dict[str, np.ndarray]


@dataclass(frozen=True)
class Stratification:
    """One of a model's own stratifications. ``codes`` holds each person's category when they entered."""

    categories: list[str]
    codes: np.ndarray


@dataclass(frozen=True)
class Ledger:
    """Deaths and changes by simulant, and values by cohort. Its fields are part of the stored format.

    A period is a year in a model of tables, and a step in any other.

    Attributes
    ----------
    durations, calendar
        Each period's length in years, and its share in each calendar year by [period, year].
    scale
        How many real people a simulant of each cohort stands for.
    sampling_weight, stratum, typical_weights
        Those of a focused sample, as in ``Sample``.
    causes
        What ``people["cause"]`` indexes.
    states, values
        The causes that come from tables. ``values`` holds their living values: by quantity, then by cause,
        then by [period, cohort, state]. Such values add.
    weights
        The disability weights of all other causes, which combine multiplicatively.
    death_values
        The values of a death: by quantity, then by [cause, period, cohort].
    own_cost
        The intervention's cost, as ``Estimate.of`` takes it.
    closed
        Whether everyone enters with their cohort, in every scenario, and leaves only with it or by dying.
    starts_empty
        Whether nobody is alive at the start. Life expectancy gained is then for each person who enters.
    hazards, own_steps
        None unless pairing needs them: for one draw or expected scoring, and for individual step sizes.
    stratifications
        Those of ``blame.by``.
    standard_weights
        In one of several groups, the cohorts' weights in an age-standardised mean.
    """

    grid: Grid
    measures: list[str]
    durations: np.ndarray
    calendar: np.ndarray
    scale: np.ndarray
    causes: list[str]
    people: np.ndarray
    states: dict[str, np.ndarray]
    values: dict[str, dict[str, np.ndarray]]
    weights: dict[str, np.ndarray]
    death_values: dict[str, np.ndarray]
    death_as_event: bool
    own_cost: np.ndarray | None
    closed: bool
    starts_empty: bool = False
    hazards: Hazards | None = None
    own_steps: OwnSteps | None = None
    stratifications: dict[str, Stratification] = field(default_factory=dict)
    sampling_weight: np.ndarray | None = None
    stratum: np.ndarray | None = None
    typical_weights: dict[str, float] = field(default_factory=dict)
    standard_weights: np.ndarray | None = None
