"""The named cases. All their numbers are synthetic."""

from dataclasses import replace

import numpy as np

from tests.exact.case import Case, CategoricalRisk, ContinuousRisk, DoseResponse, Effect, Link

YEARS = np.arange(50)


def rising(first, growth, years=YEARS[-1]):
    """By year: a value that grows exponentially for so many years, and then stays."""
    return first * np.exp(growth * np.minimum(YEARS, years))


def money(prefix, first_year, prevalent, death):
    return {f"{prefix}_first_year": first_year, f"{prefix}_prevalent": prevalent, f"{prefix}_death": death}


POPULATION = {
    "mortality_rate": rising(0.004, 0.093),
    "yld_rate": 0.1 + 0.004 * YEARS,
    "cost_alive": 2000.0 + 100 * YEARS,
    "cost_death": 30_000,
    "income_alive": rising(40_000, -0.05),
    "income_death": rising(15_000, -0.05),
}
CHD = {
    "prevalence": rising(0.02, 0.07, 30),
    "incidence": rising(0.003, 0.055),
    "case_fatality": rising(0.02, 0.04),
    "disability_weight": 0.08,
    **money("cost", 14_000, 2200, 28_000),
    **money("income", rising(-6000, -0.05), rising(-2000, -0.05), rising(12_000, -0.05)),
}
COPD = {
    "prevalence": rising(0.015, 0.07, 30),
    "incidence": rising(0.0015, 0.05),
    "case_fatality": rising(0.012, 0.05),
    "disability_weight": 0.2,
    **money("cost", 5000, 3000, 25_000),
    "income_prevalent": rising(-4000, -0.05),
}
LUNG_CANCER = {
    "prevalence": rising(0.0007, 0.08, 30),
    "incidence": rising(0.0005, 0.08, 30),
    "remission": 0.1,
    "case_fatality": 0.6,
    "disability_weight": 0.3,
    **money("cost", 40_000, 15_000, 45_000),
}
DIABETES = {
    "prevalence": rising(0.06, 0.04, 30),
    "incidence": rising(0.008, 0.02),
    "remission": 0.01,
    "case_fatality": rising(0.003, 0.05),
    "disability_weight": 0.07,
    **money("cost", 3000, 1800, 33_000),
}
STROKE = {
    "prevalence": rising(0.01, 0.06, 30),
    "incidence": rising(0.0015, 0.06),
    "case_fatality": rising(0.02, 0.04),
    "fatal_at_onset": 0.25,
    "disability_weight": 0.25,
    **money("cost", 22_000, 5000, 18_000),
    "income_first_year": rising(-15_000, -0.05),
}
PNEUMONIA = {
    "mortality_rate": rising(0.0002, 0.1),
    "yld_rate": rising(0.001, 0.04),
    "cost_alive": rising(40, 0.04),
    "cost_death": 12_000,
}


def smoking(lag=(0, 0), **relative_risks):
    """Smoking, with the relative risks of current and of former smokers for each cause."""
    effects = [
        Effect(cause, {"current": now, "former": once}, _usual_rate(cause), lag)
        for cause, (now, once) in relative_risks.items()
    ]
    shares = {"never": 0.6, "current": 0.3, "former": 0.1}
    return CategoricalRisk(shares, {"cessation": ("current", "former", 0.02)}, effects)


def _usual_rate(cause):
    return "mortality" if cause == "other_causes" else "incidence"


def fading(cause, relative_risk):
    """An effect of smoking that fades over the years since quitting."""
    left = {"current": 1, ("former", 0): 0.8, ("former", 1): 0.5, ("former", 2): 0.3, ("former", 3): 0.1}
    return Effect(cause, {state: 1 + (relative_risk - 1) * share for state, share in left.items()})


def bmi(*effects, mean=27.0):
    return ContinuousRisk("lognormal", mean, 4.5, list(effects))


SMOKING = {"chd": (2.5, 1.2), "copd": (10, 3), "lung_cancer": (15, 4)}
QUITTING = Case(
    POPULATION,
    {"chd": CHD, "copd": COPD, "lung_cancer": LUNG_CANCER},
    {"smoking": {"prevalence": 0.5}},
    risks={"smoking": smoking(**SMOKING)},
)
METABOLIC = Case(POPULATION, {"chd": CHD, "diabetes": DIABETES, "stroke": STROKE}, {}, years=40)
FROM_COPD = (Link("copd", "chd", 2), Link("copd", "lung_cancer", 3))
FROM_DIABETES = (Link("diabetes", "chd", 3), Link("diabetes", "stroke", 4))
BMI_ON_DIABETES = DoseResponse("diabetes", 2.2, per=5, minimum=22, maximum=42)
BMI_ON_CHD = DoseResponse("chd", 1.5, per=5, minimum=22, maximum=42)

CASES = {
    "quitting_20_years": replace(QUITTING, years=20),
    "quitting": QUITTING,
    "quitting_equal_risks": replace(QUITTING, risks={"smoking": smoking(**dict.fromkeys(SMOKING, (10, 3)))}),
    "quitting_other_causes": replace(QUITTING, risks={"smoking": smoking(**SMOKING, other_causes=(2, 1.2))}),
    "link": replace(METABOLIC, links=FROM_DIABETES, scenario={"diabetes": {"incidence": 0.6}}),
    "case_fatality": replace(
        QUITTING, scenario={"lung_cancer": {"incidence": 0.8}, "copd": {"case_fatality": 0.8}}
    ),
    "mixed_directions": replace(
        QUITTING,
        chronic={"chd": CHD, "lung_cancer": LUNG_CANCER, "stroke": STROKE},
        acute={"pneumonia": PNEUMONIA},
        risks={"smoking": smoking(chd=(2.5, 1.2), lung_cancer=(15, 4), stroke=(2, 1.2), pneumonia=(3, 1.5))},
        scenario={
            "chd": {"incidence": 0.5, "disability": 0.9, "cost_death": 0.8},
            "lung_cancer": {"case_fatality": 1.3, "remission": 0.5, "cost_prevalent": 1.2},
            "stroke": {"incidence": 1.4, "fatal_at_onset": 0.9},
            "pneumonia": {
                "mortality": {"scale": 0.4, "start_year": 2025, "ramp_years": 4},
                "disability": 1.5,
            },
            "all_causes": {"mortality": {"scale": 0.98, "end_year": 2040}, "cost_alive": 1.01},
        },
        death_as_event=True,
    ),
    "lagged_categories": replace(
        QUITTING, risks={"smoking": smoking((1, 5), **SMOKING, other_causes=(1.5, 1.1))}, years=30
    ),
    "years_since": replace(
        QUITTING,
        acute={"pneumonia": PNEUMONIA},
        risks={
            "smoking": CategoricalRisk(
                {
                    "never": 0.55,
                    "current": 0.3,
                    **{("former", n): 0.01 for n in range(3)},
                    ("former", 3): 0.12,
                },
                {
                    "cessation": ("current", "former", 0.04),
                    "relapse": ("former", "current", 0.02),
                    "uptake": ("never", "current", 0.005),
                },
                [fading("chd", 2.5), fading("copd", 10), fading("lung_cancer", 15), fading("pneumonia", 3)],
            )
        },
        scenario={"smoking": {"prevalence": {"scale": 0.6, "ramp_years": 3}, "cessation": 1.5}},
        years=40,
    ),
    "lagged_shift": replace(
        METABOLIC,
        risks={
            "bmi": bmi(
                BMI_ON_DIABETES._replace(lag=(0, 2)),
                BMI_ON_CHD._replace(lag=(1, 5)),
                DoseResponse("other_causes", 1.2, per=5, minimum=22, maximum=42, rate="mortality"),
                mean=27 + 0.03 * YEARS,
            )
        },
        scenario={"bmi": {"exposure": {"shift": -1.5, "start_year": 2022, "end_year": 2045}}},
    ),
    "shift_above": replace(
        METABOLIC,
        risks={
            "bmi": bmi(BMI_ON_DIABETES, BMI_ON_CHD, BMI_ON_CHD._replace(cause="stroke", rate="case_fatality"))
        },
        scenario={"bmi": {"exposure": [{"shift": -3, "above": 30}, {"at_most": 35}]}},
    ),
    "two_continuous": replace(
        METABOLIC,
        chronic={"chd": CHD, "stroke": STROKE},
        risks={
            "bmi": bmi(BMI_ON_CHD),
            "blood_pressure": ContinuousRisk(
                "normal",
                135,
                16,
                [DoseResponse("chd", 1.3, 10, 115, 190), DoseResponse("stroke", 1.5, 10, 115, 190)],
            ),
        },
        scenario={"bmi": {"exposure": {"shift": -1}}, "blood_pressure": {"exposure": {"shift": -4}}},
        years=30,
    ),
    "risk_and_link": replace(QUITTING, links=FROM_COPD, scenario={"copd": {"incidence": 0.7}}),
    "quitting_with_link": replace(QUITTING, links=FROM_COPD),
    "by_risk": replace(QUITTING, links=FROM_COPD, starting_cases_by_risk=True),
    "by_continuous_risk": replace(
        METABOLIC,
        risks={"bmi": bmi(BMI_ON_DIABETES, BMI_ON_CHD)},
        links=FROM_DIABETES,
        scenario={"bmi": {"exposure": {"shift": -1.5}}},
        starting_cases_by_risk=True,
    ),
}
