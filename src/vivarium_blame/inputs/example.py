"""A synthetic population: smooth curves of realistic size, and nobody's real data."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.inputs.writing import by_sex_and_age_rows, first_model, write_folder

FIRST_YEAR = 2011
PEOPLE = 5_000_000
AGES = np.arange(101)
# Every curve is indexed by [sex, age].
AGE = np.tile(AGES.astype(float), (len(SEXES), 1))
MALE = np.array([[sex == "male"] for sex in SEXES], float)
YEARS_COUNTED = 15
DIGITS = 5
NOTE = (
    "Synthetic data, made up from smooth formulas. It describes no real population: do not cite its results."
)


@dataclass(frozen=True)
class Chronic:
    """A synthetic chronic disease, with a woman's rates at 70. Incidence rises most at the age ``onset``."""

    incidence: float
    male_ratio: float
    onset: float
    case_fatality: float
    remission: float
    disability_weight: float
    trends: tuple[float, float]
    first_year_cost: float
    prevalent_cost: float
    death_cost_ratio: float


CHRONIC = {
    "chd": Chronic(0.008, 1.7, 70, 0.022, 0, 0.08, (-1.5, -1.5), 14_000, 2_200, 0.9),
    "colorectal_cancer": Chronic(0.002, 1.3, 68, 0.09, 0.16, 0.22, (-1, -1), 32_000, 4_000, 1.5),
    "copd": Chronic(0.004, 1.2, 62, 0.016, 0, 0.15, (-1, -1), 4_500, 2_000, 1.1),
    "diabetes": Chronic(0.006, 1.2, 48, 0.003, 0.005, 0.06, (0.3, -1.5), 2_500, 1_500, 1.0),
    "lung_cancer": Chronic(0.0015, 1.4, 66, 0.6, 0.08, 0.35, (-1.2, -0.5), 36_000, 9_000, 1.4),
    "stroke": Chronic(0.004, 1.2, 76, 0.03, 0, 0.25, (-1.5, -1.5), 22_000, 3_500, 1.0),
}
LABELS = {
    "chd": "CHD",
    "colorectal_cancer": "Colorectal cancer",
    "copd": "COPD",
    "diabetes": "Diabetes",
    "lung_cancer": "Lung cancer",
    "stroke": "Stroke",
    "lrti": "LRTI",
    "smoking": "Smoking",
    "bmi": "BMI",
}
# A current smoker's relative risk, and the years that it takes for the excess to halve after quitting.
SMOKING = {
    "chd": (2.0, 4),
    "stroke": (1.8, 4),
    "lung_cancer": (10.0, 7),
    "copd": (8.0, 9),
    "lrti": (2.0, 2),
    ALL_CAUSES: (1.8, 6),
}
# The relative risk for 5 units of BMI, and the years over which a change takes effect.
# Those of CHD and stroke are net of the path through diabetes.
BMI = {"diabetes": (2.0, 2), "chd": (1.2, 5), "stroke": (1.15, 5)}
# The relative risks of a woman and of a man with diabetes.
DIABETES = {"chd": (2.5, 2.0), "stroke": (2.0, 1.7)}


def write_example(folder: Path) -> dict[str, Any]:
    """Write the tables to ``folder``, and return part of a first model's configuration."""
    tables = {
        "population": _population(),
        "diseases": pd.concat(_chronic(name, disease) for name, disease in CHRONIC.items()),
        "acute_diseases": _lrti(),
        "risks": pd.concat(_exposure()),
        "risk_transitions": pd.concat(_transitions()),
        "relative_risks": pd.DataFrame(_relative_risks()),
        "exposures": _bmi(),
        "dose_responses": pd.DataFrame(_dose_responses()),
        "disease_links": pd.DataFrame(_links()),
    }
    rounded = {name: _rounded(table) for name, table in tables.items()}
    write_folder(
        folder,
        rounded,
        name="synthetic",
        synthetic=True,
        notes=[NOTE],
        labels=LABELS,
        survival_only=["smoking"],
    )
    scenarios = {
        "less_smoking": {"smoking": {"prevalence": 0.9}, "cost": {"per_year": 5_000_000}},
        "prevention": {"chd": {"incidence": 0.8}, "lung_cancer": {"incidence": 0.8}},
    }
    uncertainty: dict[str, Any] = {
        name: {"incidence": {"distribution": "lognormal", "sd": 0.05, "age_correlation": 0.9}}
        for name in ("chd", "lung_cancer")
    }
    uncertainty["smoking"] = {
        name: {"distribution": "normal", "sd": 0.1} for name in SMOKING if name in CHRONIC
    }
    return first_model(FIRST_YEAR, scenarios, uncertainty)


def _logistic(middle: float, width: float) -> np.ndarray:
    return 1 / (1 + np.exp((middle - AGE) / width))


def _mortality() -> np.ndarray:
    return (0.004 * np.exp(-2.5 * AGE) + 0.0003 + 0.016 * np.exp(0.1 * (AGE - 70))) * (1 + 0.45 * MALE)


def _death_cost() -> np.ndarray:
    return 34_000 - 18_000 * _logistic(85, 7)


def _income() -> np.ndarray:
    return np.round((42_000 + 10_000 * MALE) * _logistic(23, 2.5) * (1 - _logistic(65, 3)), -2) * (AGE >= 15)


def _population() -> pd.DataFrame:
    mortality = _mortality()
    # Survivors of births that have grown by 0.4% a year.
    people = np.exp(mortality - mortality.cumsum(axis=1) - 0.004 * AGE) * (1 + 0.04 * MALE)
    return by_sex_and_age_rows(
        population=np.round(people * PEOPLE / people.sum()),
        mortality_rate=mortality,
        yld_rate=0.03 + 0.0008 * AGE + 0.3 * _logistic(76, 10),
        mortality_apc=-1.0,
        cost_alive=1_200 + 9_000 * _logistic(70, 11),
        cost_death=_death_cost(),
        income_alive=_income(),
        income_death=_income() / 2,
    )


def _chronic(name: str, disease: Chronic) -> pd.DataFrame:
    shape = _logistic(disease.onset, 8) * _logistic(30, 3)
    incidence = disease.incidence * disease.male_ratio**MALE * shape / shape[0, 70] * (AGE >= 20)
    ageing = 0.015 if disease.remission > 0.05 else 0.04  # A cancer's fatality depends less on age.
    fatality = disease.case_fatality * np.exp(ageing * (AGE - 70))
    lost_income = -disease.disability_weight * _income()
    return by_sex_and_age_rows(
        disease=name,
        prevalence=_settled_prevalence(incidence, disease.remission, fatality),
        incidence=incidence,
        remission=disease.remission,
        case_fatality=fatality,
        disability_weight=disease.disability_weight,
        incidence_apc=disease.trends[0],
        case_fatality_apc=disease.trends[1],
        cost_first_year=disease.first_year_cost,
        cost_prevalent=disease.prevalent_cost,
        cost_death=disease.death_cost_ratio * _death_cost(),
        income_first_year=lost_income,
        income_prevalent=lost_income / 2,
        income_death=_income() / 2 + lost_income / 2,
    )


def _settled_prevalence(incidence: np.ndarray, remission: float, fatality: np.ndarray) -> np.ndarray:
    """The prevalence among people who have lived all their lives at these rates."""
    # SciPy is slow to import, and only this needs it.
    from scipy.linalg import expm

    prevalence = np.zeros_like(incidence)
    for sex, age in np.ndindex(len(SEXES), len(AGES) - 1):
        i, f, p = incidence[sex, age], fatality[sex, age], prevalence[sex, age]
        well, ill = expm(np.array([[-i, remission], [i, -remission - f]])) @ [1 - p, p]
        prevalence[sex, age + 1] = ill / (well + ill) if i else 0
    return prevalence


def _lrti() -> pd.DataFrame:
    burden = 0.0003 + 0.0006 * np.exp(-AGE / 3) + 0.002 * _logistic(80, 8)
    return by_sex_and_age_rows(
        disease="lrti",
        mortality_rate=_mortality() * (0.01 + 0.04 * _logistic(80, 8)),
        yld_rate=burden,
        cost_alive=60_000 * burden,
        cost_death=0.7 * _death_cost(),
        income_alive=-burden * _income(),
        income_death=_income() / 2,
    )


def _uptake() -> np.ndarray:
    return (0.03 + 0.008 * MALE) * ((AGE >= 15) & (AGE <= 24))


def _cessation() -> np.ndarray:
    return 0.02 + 0.04 * _logistic(55, 10)


def _exposure() -> Iterator[pd.DataFrame]:
    """The mix among people who have lived all their lives with these chances of starting and quitting."""
    never, current = np.ones_like(AGE), np.zeros_like(AGE)
    former = np.zeros((*AGE.shape, YEARS_COUNTED + 1))
    uptake, cessation = _uptake(), _cessation()
    for age in AGES[1:]:
        starters, quitters = never[:, age - 1] * uptake[:, age], current[:, age - 1] * cessation[:, age]
        never[:, age] = never[:, age - 1] - starters
        current[:, age] = current[:, age - 1] + starters - quitters
        former[:, age] = np.column_stack([quitters, former[:, age - 1, :-1]])
        former[:, age, -1] += former[:, age - 1, -1]
    state: dict[str, Any] = {"risk": "smoking", "years_since": np.nan}
    elasticity = 0.45 - 0.3 * _logistic(30, 8)
    yield by_sex_and_age_rows(**state, category="current", prevalence=current, price_elasticity=elasticity)
    yield by_sex_and_age_rows(**state, category="never", prevalence=never)
    for years in range(YEARS_COUNTED + 1):
        yield by_sex_and_age_rows(
            risk="smoking", category="former", years_since=years, prevalence=former[..., years]
        )


def _transitions() -> Iterator[pd.DataFrame]:
    for name, source, target, chance in (
        ("uptake", "never", "current", _uptake()),
        ("cessation", "current", "former", _cessation()),
    ):
        yield by_sex_and_age_rows(
            risk="smoking", transition=name, from_category=source, to_category=target, probability=chance
        )


def _relative_risks() -> Iterator[dict[str, Any]]:
    for disease, (ratio, half_life) in SMOKING.items():
        row = {"risk": "smoking", "disease": disease}
        yield {**row, "category": "current", "years_since": np.nan, "relative_risk": ratio}
        for years in range(YEARS_COUNTED + 1):
            faded = 1 + (ratio - 1) * 0.5 ** ((years + 0.5) / half_life)
            yield {**row, "category": "former", "years_since": years, "relative_risk": faded}


def _bmi() -> pd.DataFrame:
    mean = 16 + (11.5 + 0.5 * MALE) * _logistic(16, 6) - 2.5 * _logistic(82, 7)
    return by_sex_and_age_rows(
        risk="bmi", distribution="lognormal", mean=mean, sd=mean * (0.19 - 0.03 * MALE)
    )


def _dose_responses() -> Iterator[dict[str, Any]]:
    for disease, (ratio, years) in BMI.items():
        response = {"relative_risk": ratio, "per": 5, "minimum": 22, "maximum": 45}
        yield {"risk": "bmi", "disease": disease, **response, "lag_start": 0, "lag_end": years - 1}


def _links() -> Iterator[dict[str, Any]]:
    for disease, ratios in DIABETES.items():
        for sex, ratio in zip(SEXES, ratios, strict=True):
            yield {"source": "diabetes", "disease": disease, "sex": sex, "relative_risk": ratio}


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """The table with few digits, which keep its file readable and the same on every machine."""
    columns = table.select_dtypes(float).columns
    return table.assign(
        **{name: table[name].map(lambda value: float(f"{value:.{DIGITS}g}") + 0.0) for name in columns}
    )
