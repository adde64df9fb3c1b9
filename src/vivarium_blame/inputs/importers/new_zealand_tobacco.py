"""The tobacco files of the New Zealand layout, as a risk named ``smoking`` with its scenarios."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.importers.new_zealand_files import (
    FIRST_YEAR,
    LAST_AGE,
    by_sex,
    by_sex_and_age,
    files_ending,
    needed,
)
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.inputs.writing import by_sex_and_age_rows
from vivarium_blame.io.sheet import read_sheet
from vivarium_blame.io.table_file import find_table, read_table

RISK = "smoking"
YEARS_SINCE = [str(years) for years in range(22)]
YEARS_OF_RAISED_MORTALITY = 20
UPTAKE_AGE = 20
UNAFFECTED = ("colorectal_cancer", "type2_diabetes")
NOTES = (
    "Smoking starts at age 20 only, with 2011's prevalence at that age as the chance, falling yearly.",
    "Smoking has no effect on colorectal cancer or diabetes. Its all-cause risk only weights who survives.",
)


class Tobacco(NamedTuple):
    """What the tobacco files add to a population's tables and model."""

    tables: dict[str, pd.DataFrame]
    scenarios: dict[str, Any]
    uncertainty: dict[str, Any]
    notes: tuple[str, ...] = NOTES


def read_tobacco(folder: Path, diseases: Sequence[str]) -> Tobacco:
    shares = by_sex_and_age(
        needed(folder, "tobacco_prevalence"),
        ["never", "current", "former", *YEARS_SINCE],
        blanks=dict.fromkeys(YEARS_SINCE, 0),
    )
    effects = _effect_files(folder / "rr_disease", diseases)
    relative_risks = [rows for disease, path in effects.items() for rows in _disease_effect(disease, path)]
    relative_risks += _mortality_effect(needed(folder, "tobacco_rr_mortality"))
    tables = {
        "risks": pd.concat(_exposure(folder, shares)),
        "risk_transitions": _transitions(folder, shares["current"][:, UPTAKE_AGE]),
        "relative_risks": pd.concat(relative_risks),
    }
    scenarios = {
        "tobacco_eradication": {RISK: {"prevalence": {"scale": 0, "start_year": FIRST_YEAR + 1}}},
        "tobacco_free_generation": {RISK: {"uptake": 0}},
        "tobacco_tax": {RISK: {"price": _prices(needed(folder, "tobacco_tax_price"))}},
    }
    spreads = {disease: spread for disease, path in effects.items() if (spread := _uncertainty(path))}
    return Tobacco(tables, scenarios, {RISK: spreads} if spreads else {})


def _effect_files(folder: Path, diseases: Sequence[str]) -> dict[str, Path]:
    # The layout spells one name both Type2Diabetes and Type2diabetes.
    files = {name.replace("_", ""): path for name, path in files_ending(folder, "_rr").items()}
    return {
        disease: files.get(disease.replace("_", "")) or needed(folder, f"{disease}_rr")
        for disease in diseases
        if disease.replace("_", "") not in [name.replace("_", "") for name in UNAFFECTED]
    }


def _state(category: str, years_since: str | None = None, **columns: Any) -> pd.DataFrame:
    years = np.nan if years_since is None else int(years_since)
    return by_sex_and_age_rows(risk=RISK, category=category, years_since=years, **columns)


def _exposure(folder: Path, shares: dict[str, np.ndarray]) -> Iterator[pd.DataFrame]:
    elasticity = by_sex_and_age(needed(folder, "tobacco_tax_elasticity"), ["elasticity"])["elasticity"]
    yield _state("current", prevalence=shares["current"], price_elasticity=elasticity)
    yield _state("never", prevalence=shares["never"])
    for years in YEARS_SINCE:
        yield _state("former", years, prevalence=shares["former"] * shares[years])


def _transitions(folder: Path, first_uptake: np.ndarray) -> pd.DataFrame:
    column = "percentage_yearly_decrease_in_uptake_in_20_year_olds"
    decrease = by_sex(needed(folder, "tobacco_uptake_apc"), [column])[column][:, UPTAKE_AGE]
    cessation = by_sex_and_age(needed(folder, "tobacco_ir_rates"), ["cessation"])["cessation"]
    groups = ((0, UPTAKE_AGE), (UPTAKE_AGE, UPTAKE_AGE + 1), (UPTAKE_AGE + 1, LAST_AGE + 1))
    rows: list[tuple[Any, ...]] = [
        ("cessation", "current", "former", np.nan, SEXES[sex], age, age + 1, chance)
        for (sex, age), chance in np.ndenumerate(cessation)
    ]
    for elapsed in range(LAST_AGE + 1):
        for sex, chance in zip(SEXES, first_uptake * (1 - decrease) ** elapsed, strict=True):
            move = ("uptake", "never", "current", FIRST_YEAR + elapsed, sex)
            rows += [(*move, start, end, chance * (start == UPTAKE_AGE)) for start, end in groups]
    names = [
        "transition",
        "from_category",
        "to_category",
        "year",
        "sex",
        "age_start",
        "age_end",
        "probability",
    ]
    table = pd.DataFrame(rows, columns=names)
    table.insert(0, "risk", RISK)
    return table


def _disease_effect(disease: str, path: Path) -> Iterator[pd.DataFrame]:
    ratios = by_sex_and_age(path, ["yes", *YEARS_SINCE])
    yield _state("current", disease=disease, rate="incidence", relative_risk=ratios["yes"])
    for years in YEARS_SINCE:
        yield _state("former", years, disease=disease, rate="incidence", relative_risk=ratios[years])


def _mortality_effect(path: Path) -> Iterator[pd.DataFrame]:
    """Smoking's relative risks on all causes, from unnamed columns for 0 to 20 years since quitting."""
    sheet = read_sheet(path, ["sex", "age"])
    columns = YEARS_SINCE[: YEARS_OF_RAISED_MORTALITY + 1]
    if sorted(sheet.headers[:2]) != ["age", "sex"] or len(sheet.headers) != 2 + len(columns):
        raise BlameError(
            f"{path.name} needs sex, age, and then one column for each of 0 to 20 years since quitting."
        )
    sheet = replace(sheet, headers=[*sheet.headers[:2], *columns])
    ratios = by_sex_and_age(sheet, columns, blanks=dict.fromkeys(columns, 1))
    ones = np.ones_like(ratios["0"])
    effect: dict[str, Any] = {"disease": ALL_CAUSES, "rate": "mortality"}
    # A smoker has the risk of someone a year older who has just quit.
    yield _state("current", **effect, relative_risk=np.hstack([ratios["0"][:, 1:], ones[:, :1]]))
    for years in YEARS_SINCE:
        raised = int(years) < YEARS_OF_RAISED_MORTALITY
        yield _state("former", years, **effect, relative_risk=ratios[years] if raised else ones)


def _prices(path: Path) -> dict[str, Any]:
    table = read_table(path, required=["year", "price"]).sort_values("year")
    if (
        not (np.diff(table["year"]) == 1).all()
        or not (table["price"] > 0).all()
        or table["year"].isna().any()
    ):
        raise BlameError(f"{path.name} needs one price above zero for each year, with no gap.")
    prices = table["price"].tolist()
    while len(prices) > 1 and prices[-1] == prices[-2]:
        prices.pop()
    return {"start_year": int(table["year"].iloc[0]), "prices": prices}


def _uncertainty(effect: Path) -> dict[str, Any] | None:
    """The distribution of a multiplier on ln RR, whose sd is the file's sd of ln RR over its size."""
    path = find_table(effect.parent, f"{effect.stem}_uncertainty")
    if path is None:
        return None
    table = {name: values[:, 0] for name, values in by_sex(path, ["rr", "sd"]).items()}
    if (table["rr"] <= 0).any() or (table["sd"] < 0).any() or ((table["rr"] == 1) & (table["sd"] > 0)).any():
        raise BlameError(f"{path.name} needs RR above 0 and sd of 0 or more, with sd 0 where RR is 1.")
    sizes = np.abs(np.log(table["rr"]))
    spread = [round(float(sd / size), 6) if sd else 0.0 for sd, size in zip(table["sd"], sizes, strict=True)]
    return {"distribution": "normal", "sd": dict(zip(SEXES, spread, strict=True))}
