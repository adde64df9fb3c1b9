"""What users choose: assumptions about the world, and a scenario of interventions in it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from vivarium_blame.errors import refuse, suggest
from vivarium_blame.forecast.axes import CAUSES, Array
from vivarium_blame.io.nested import merged
from vivarium_blame.io.schema import NonNegative, Parsed, Section, parse
from vivarium_blame.io.yaml_file import read_yaml

MORTALITY_GROUPS = (*CAUSES, "all_causes", "child_infections", "adult_infections")
WATER_RUNGS = ("unimproved_water", "other_improved_water", "piped_water")
SANITATION_RUNGS = ("unimproved_sanitation", "shared_sanitation", "improved_sanitation")
MULTIPLIED = (
    "aids_death_rate",
    "body_mass",
    "calories",
    "deaths_per_vehicle",
    "female_smoking",
    "health_spending",
    "hiv_prevalence",
    "indoor_smoke",
    "male_smoking",
    "obesity",
    "particulates",
    "severe_wasting",
    "smoking",
    "solid_fuel",
    "tobacco_control",
    "underweight",
    "vehicles",
    "wasting_admissions",
    "wasting_cure",
    *WATER_RUNGS,
    *SANITATION_RUNGS,
)
SMOKING_MULTIPLIED = ("smoking", "female_smoking", "male_smoking", "tobacco_control")
"""The multipliers that act through smoking."""
HELD = ("particulates", "sanitation", "smoking_impact", "solid_fuel", "underweight", "water")
TARGETED = ("improved_sanitation", "solid_fuel", "unimproved_sanitation", "unimproved_water")
RISKS = ("body_mass", "particulates", "solid_fuel", "underweight", "water_and_sanitation")
DISABLING = tuple(cause for cause in CAUSES if cause != "mental_health")
UNUSED_BY_METHOD = {
    ("technology", "uniform"): ("low_income", "low_income_children"),
    ("smoking", "stages"): ("female_curve", "male_curve", "impact_elasticity"),
    ("smoking", "basic"): ("stages",),
}


def _one_of(names: tuple[str, ...]) -> BeforeValidator:
    def check(name: object) -> object:
        if name not in names:
            raise ValueError(f"'{name}' is not known. {suggest(name, names)}")
        return name

    return BeforeValidator(check)


Positive = Annotated[float, Field(gt=0)]
Percent = Annotated[float, Field(ge=0, le=100)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Year = Annotated[int, Field(ge=1900, le=2300)]


class Ramp(Section):
    """A multiplier that starts in a year, by default the first after the base year."""

    scale: Annotated[float, Field(ge=0, le=100)]
    start_year: Year | None = None
    ramp_years: NonNegative = 0

    def path(self, years: Array) -> Array:
        """The multiplier in each of ``years``, the first of which is the base year."""
        start = years[0] + 1 if self.start_year is None else self.start_year
        reached = np.clip((years - start + 1) / max(self.ramp_years, 1), 0, 1)
        return 1 + (self.scale - 1) * reached


Multiplier = Annotated[
    Ramp, BeforeValidator(lambda given: given if isinstance(given, dict) else {"scale": given})
]


class Target(Section):
    """A level of exposure to reach by a year."""

    year: Year
    share_pct: Percent | None = None
    standard_errors: float | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.share_pct is None) == (self.standard_errors is None):
            raise ValueError("give share_pct or standard_errors, and not both.")
        return self


class Scenario(Section):
    """Interventions: changes to death rates and risk factors, against the baseline."""

    mortality: dict[Annotated[str, _one_of(MORTALITY_GROUPS)], Multiplier] = Field(default_factory=dict)
    multiply: dict[Annotated[str, _one_of(MULTIPLIED)], Multiplier] = Field(default_factory=dict)
    hold: tuple[Annotated[str, _one_of(HELD)], ...] = ()
    targets: dict[Annotated[str, _one_of(TARGETED)], Target] = Field(default_factory=dict)
    extra_wasting_admissions_pct: Percent = 0

    def multiplier(self, name: str, years: Array) -> Array:
        """The multiplier on one of ``MULTIPLIED`` in each of ``years``."""
        return self.multiply[name].path(years) if name in self.multiply else np.ones(len(years))

    def check_years(self, base_year: int, last_year: int) -> None:
        """Refuse interventions whose years do not fit the forecast's."""
        ramps = self.mortality | self.multiply
        problems = [
            f"The scenario's {name} starts in {ramp.start_year}: choose {base_year + 1} to {last_year}."
            for name, ramp in ramps.items()
            if ramp.start_year is not None and not base_year < ramp.start_year <= last_year
        ]
        problems += [
            f"The scenario's target for {name} is for {target.year}: choose a year after {base_year}."
            for name, target in self.targets.items()
            if target.year <= base_year
        ]
        refuse(problems)


def _implying(method: str, given: Any, keys: tuple[str, ...]) -> Any:
    """Choose ``method`` where none is named and a key is given that the default method would ignore."""
    return {"method": method} | given if isinstance(given, dict) and given.keys() & keys else given


class Technology(Section):
    """How much of the regressions' time trend a country gets (the paper's 3.1.2)."""

    method: Literal["gbd2004", "gbd2002", "uniform"] = "uniform"
    base: Annotated[float, Field(ge=0, le=10)] = 1
    low_income: Annotated[float, Field(ge=0, le=10)] = 0.25
    low_income_children: Annotated[float, Field(ge=0, le=10)] = 0
    income_shift: NonNegative = 0

    @model_validator(mode="before")
    @classmethod
    def _settings_imply_their_method(cls, given: Any) -> Any:
        return _implying("gbd2004", given, UNUSED_BY_METHOD["technology", "uniform"])


class Convergence(Section):
    """The years over which each of the base year's adjustments fades to 1. By default none does."""

    normalisation_above_one: Positive | None = None
    normalisation_below_one: Positive | None = None
    scaling_above_one: Positive | None = None


class Hiv(Section):
    """The course of the HIV epidemic."""

    method: Literal["recent", "paper"] = "recent"
    peak_year: Year | None = None
    peak_prevalence_pct: Annotated[float, Field(gt=0, le=100)] | None = None
    control_gain_pct: Percent | None = None
    treatment_gain_pct: Percent | None = None

    @model_validator(mode="after")
    def _peak_has_a_year(self) -> Self:
        if self.peak_prevalence_pct is not None and self.peak_year is None:
            raise ValueError("peak_prevalence_pct needs a peak_year.")
        return self


class Stages(Section):
    """The stages model of the smoking epidemic. Pairs are [female, male]."""

    ceiling_pct: tuple[Percent, Percent] = (45, 65)
    floor_pct: tuple[Percent, Percent] = (15, 20)
    peak_year: tuple[Year | None, Year | None] = (None, None)
    longest_rise_years: Annotated[int, Field(ge=0)] | None = 5
    rise_multiplier: Annotated[float, Field(ge=0, le=10)] = 1
    fall_multiplier: Annotated[float, Field(ge=0, le=10)] = 1


class TobaccoControl(Section):
    """A country's score for tobacco policy, and how smoking responds to it."""

    score: Annotated[float, Field(gt=0, le=100)]
    elasticity: Annotated[float, Field(le=0)]


class Smoking(Section):
    """The model of smoking, and of its effect on deaths."""

    method: Literal["basic", "stages"] = "stages"
    female_curve: tuple[float, float, float] = (5.6634, 0.6893, -0.00573)
    male_curve: tuple[float, float, float] = (38.3996, 0.3386, -0.00224)
    impact_elasticity: NonNegative | None = None
    immediate_effect: Fraction = 0.1
    stages: Stages = Stages()
    tobacco_control: TobaccoControl | None = None

    @model_validator(mode="before")
    @classmethod
    def _settings_imply_their_method(cls, given: Any) -> Any:
        return _implying("basic", given, UNUSED_BY_METHOD["smoking", "stages"])


class Particulates(Section):
    """Outdoor air: the PM2.5 below which there is no risk, and whether health spending cleans it."""

    floor: NonNegative = 5
    follow_health_spending: bool = False


class RecentTrend(Section):
    """The weights of recent trends in the first year's change. Each year multiplies them by ``fade``."""

    own_weight: Fraction = 0.5
    common_weight: Fraction = 0.5
    fade: Annotated[float, Field(ge=0, lt=1)] = 0.9
    years: Annotated[int, Field(ge=1, le=50)] = 5

    @model_validator(mode="after")
    def _weights_are_shares(self) -> Self:
        if self.own_weight + self.common_weight > 1:
            raise ValueError(
                f"own_weight ({self.own_weight:g}) and common_weight ({self.common_weight:g}) "
                "add up to more than 1. Lower one."
            )
        return self


class Nutrition(Section):
    """The risks of children's undernutrition, and the treatment of severe wasting."""

    relative_risks: Literal["gakidou", "olofin"] = "gakidou"
    wasting_drives_mortality: bool = False
    admissions_pct: Percent = 0
    cure_pct: Percent = 67
    years_to_full_cure: Positive = 100
    incidence_per_case: Positive = 1.6
    cost_per_admission: NonNegative | None = None
    cured_stay_underweight: bool = False


class Disability(Section):
    """The ratios that turn deaths into years lived with disability (YLD)."""

    yld_per_yll: dict[Annotated[str, _one_of(DISABLING)], NonNegative]
    mental_health_yld_per_person: Fraction
    morbidity_response: dict[Annotated[str, _one_of(DISABLING)], NonNegative] = Field(default_factory=dict)
    morbidity_target: NonNegative | None = None
    years_to_morbidity_target: NonNegative = 20

    @model_validator(mode="after")
    def _every_cause(self) -> Self:
        if missing := [cause for cause in DISABLING if cause not in self.yld_per_yll]:
            raise ValueError(f"add {', '.join(missing)} to yld_per_yll, or the totals would leave them out.")
        return self


class DisabilityProductivity(Section):
    """The effect of disability at working ages on productivity."""

    elasticity: float
    expected_yld_per_worker: NonNegative


class Linkages(Section):
    """The effects of health on fertility, productivity and investment."""

    fertility_follows_infant_mortality: bool = False
    lowest_fertility: NonNegative = 0
    stunting_years: Annotated[float, Field(ge=1)] = 25
    wasting_to_stunting: NonNegative = 0
    stunting_elasticity: float = -0.025
    disability: DisabilityProductivity | None = None
    foreign_investment_per_life_year: Fraction = 0.05


PAPER: dict[str, Any] = {
    "all_cause_level": "sum_of_causes",
    "road_safety_gain_pct": 1,
    "technology": {"method": "gbd2004"},
    "hiv": {"method": "paper"},
    "smoking": {"method": "basic", "stages": {"longest_rise_years": None}},
    "particulates": {"floor": 0, "follow_health_spending": True},
    "recent_trend": {"own_weight": 0, "common_weight": 0},
}
"""The defaults under ``preset: paper``."""


class Assumptions(Section):
    """The world in which a baseline and its scenarios play out."""

    preset: Literal["recommended", "paper"] = "recommended"
    all_cause_level: Literal["least_decline", "sum_of_causes", "table"] = "least_decline"
    income: Literal["table", "ssp1", "ssp2", "ssp3", "ssp4", "ssp5"] = "table"
    schooling: Literal["ssp1", "ssp2", "ssp3"] = "ssp2"
    dollars_2005_per_dollar: Annotated[float, Field(ge=0.1, le=10)] = 1
    health_spending_elasticity: float = -0.06
    road_safety_gain_pct: Percent = 3
    ventilation: Fraction | None = None
    risks_off: tuple[Annotated[str, _one_of(RISKS)], ...] = ()
    repair_age_pattern: bool = True
    technology: Technology = Technology()
    convergence: Convergence = Convergence()
    hiv: Hiv = Hiv()
    smoking: Smoking = Smoking()
    particulates: Particulates = Particulates()
    recent_trend: RecentTrend = RecentTrend()
    nutrition: Nutrition = Nutrition()
    disability: Disability | None = None
    linkages: Linkages = Linkages()

    @model_validator(mode="before")
    @classmethod
    def _preset_fills_what_is_not_given(cls, given: Any) -> Any:
        return merged(PAPER, given) if isinstance(given, dict) and given.get("preset") == "paper" else given

    @model_validator(mode="after")
    def _productivity_has_disability(self) -> Self:
        if self.linkages.disability and not self.disability:
            raise ValueError("linkages.disability needs the section 'disability' too.")
        return self

    def unused(self) -> Iterator[tuple[str, str]]:
        """Each setting that was changed although its section's method does not read it, with that method."""
        defaults = Assumptions(preset=self.preset)
        for (name, method), keys in UNUSED_BY_METHOD.items():
            section, default = getattr(self, name), getattr(defaults, name)
            for key in keys:
                if section.method == method and getattr(section, key) != getattr(default, key):
                    yield f"{name}.{key}", method


GivenSettings = str | Path | dict[str, Any] | None


def load_settings(kind: type[Parsed], given: GivenSettings) -> Parsed:
    """Read settings from a YAML file or a dictionary, or take the defaults."""
    if isinstance(given, str | Path):
        return parse(kind, read_yaml(Path(given)), file=given)
    return parse(kind, given or {}, kind.__name__.lower())
