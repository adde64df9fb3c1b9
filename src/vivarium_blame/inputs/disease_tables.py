"""The chronic and acute disease tables, and their consistency with all-cause mortality."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from vivarium_blame import limits
from vivarium_blame.inputs.columns import RESERVED_NAMES, Layout
from vivarium_blame.inputs.quantities import PER_PERSON_YEAR
from vivarium_blame.inputs.row_map import Extent, RowMap, lay_out, sexes_of
from vivarium_blame.inputs.rows import Rows
from vivarium_blame.inputs.tables import SEXES, RateTable

# Rates from different sources disagree a little, most at ages where deaths are few. That is a warning at run
# time. Past these multiples of all-cause deaths, the units are wrong.
MOST_DEATHS_AT_ONE_AGE = 3.0
MOST_DEATHS_OVERALL = 1.25
# Where few people die, all-cause deaths can be 0 by chance. So an excess at one age must also reach this many
# deaths a year, and this rate.
LEAST_EXCESS_DEATHS, LEAST_EXCESS_RATE = 1.0, 1e-4
MOST_INFLOW = 50.0


class DiseaseRows(NamedTuple):
    """One disease's columns, with the rows that they came from."""

    row_map: RowMap
    rate_tables: dict[str, RateTable]


def read_diseases(rows: Rows, layout: Layout, extent: Extent) -> dict[str, DiseaseRows]:
    check_names(rows, "disease")
    diseases = {}
    for name, own in rows.by("disease"):
        sexes = sexes_of(own)
        row_map = lay_out(rows, own, f"'{name}'", extent, sexes)
        diseases[name] = DiseaseRows(row_map, row_map.rate_tables(layout))
        for absent in set(extent.sexes).difference(sexes):
            rows.notes.append(f"'{name}' has no {SEXES[absent]} rows, so it is zero for that sex.")
    if not rows.problems:
        _check_split_names(rows, diseases)
        for disease in diseases.values():
            check_inflow(disease)
    return diseases


def check_names(rows: Rows, column: str) -> None:
    """Report reserved names in a column of diseases or risks, and refuse too many names."""
    names = rows.table[column]
    limits.check_limit(
        names.nunique(), limits.CAUSES, f"{column}s in {rows.path.name}", "Merge or drop some."
    )
    for name in sorted(set(names.unique()).intersection(RESERVED_NAMES)):
        rows.report(names.index[names == name], column, f"'{name}' is a reserved name. Rename or remove it.")


def _check_split_names(rows: Rows, diseases: dict[str, DiseaseRows]) -> None:
    """Report a name that is misspelt for one sex, which would make two diseases of one sex each."""
    sexes = {name: sexes_of(disease.row_map.own) for name, disease in diseases.items()}
    female, male = ([name for name in diseases if sexes[name] == (code,)] for code in range(len(SEXES)))
    for name in male:
        if not re.search("(^|_)(m|men|males?)(_|$)", name) and (
            near := get_close_matches(name, female, 1, 0.85)
        ):
            reason = (
                f"'{name}' has only male rows, and '{near[0]}' only female ones. Spell them alike, "
                "or if they are two diseases, give one of them rows of zeros for the other sex."
            )
            rows.report(diseases[name].row_map.own.index, "disease", reason)


def check_inflow(disease: DiseaseRows) -> None:
    """Report an incidence that is far too high for its prevalence, as a rare one per 100,000 would be."""
    if "incidence" not in disease.rate_tables:
        return
    values = {name: rate_table.values for name, rate_table in disease.rate_tables.items()}
    turnover = 1 + values["case_fatality"].max() + np.max(values.get("remission", 0))
    highest = values["prevalence"].max()
    excessive = values["incidence"] > max(MOST_INFLOW * highest * turnover, 0.05)
    if highest > 0 and excessive.any():
        reason = (
            f"the incidence of {disease.row_map.subject} reaches {values['incidence'].max():.3g} a year, "
            f"though its prevalence never passes {highest:.3g}. {PER_PERSON_YEAR}"
        )
        disease.row_map.rows.report(disease.row_map.rows_at(excessive), "incidence", reason)


def excess_deaths(population: dict[str, RateTable], diseases: list[DiseaseRows]) -> Iterator[str]:
    """A problem if the diseases' deaths far pass all-cause deaths, in a year that has a prevalence."""
    if not diseases:
        return
    starts = [disease.rate_tables.get("prevalence", population["population"]) for disease in diseases]
    for year in sorted(
        {year for rate_table in (*starts, population["population"]) for year in rate_table.years}
    ) or [0]:
        everyone = population["mortality_rate"].at(year)
        people = population["population"].at(year)
        rates = np.array([death_rate(disease.rate_tables, year) for disease in diseases])
        excess = rates.sum(axis=0) - MOST_DEATHS_AT_ONE_AGE * everyone
        excess[(excess < LEAST_EXCESS_RATE) | ((people > 0) & (people * excess < LEAST_EXCESS_DEATHS))] = 0
        if not excess.any():
            if (people * rates).sum() <= MOST_DEATHS_OVERALL * (people * everyone).sum():
                continue
            excess = people * (rates.sum(axis=0) - everyone)
        sex, age = np.unravel_index(excess.argmax(), excess.shape)
        row_map, rate_tables = diseases[rates[:, sex, age].argmax()]
        columns = "prevalence x case_fatality" if "prevalence" in rate_tables else "mortality_rate"
        row = row_map.own.index[row_map.positions[max(bisect_right(row_map.years, year) - 1, 0), sex, age]]
        yield (
            f"{row_map.rows.path.name}, row {row}: disease deaths are well above all-cause deaths. For "
            f"{SEXES[sex]}s aged {age} they come to {rates[:, sex, age].sum():.3g} a year against "
            f"{everyone[sex, age]:.3g}, and the largest part is {columns} of {row_map.subject}. "
            "Check that rates are per person-year, that prevalence is a proportion, and that no disease "
            "includes another. If few died at that age by chance, pool several years of all-cause deaths."
        )
        return


def summed_disability(diseases: list[DiseaseRows], extent: Extent) -> RateTable:
    """The diseases' years lived with disability per person-year, at their starting values."""
    total = np.zeros((1, *extent.cells.shape))
    for disease in diseases:
        first = {name: rate_table.values[0] for name, rate_table in disease.rate_tables.items()}
        total += (
            first["yld_rate"] if "yld_rate" in first else first["prevalence"] * first["disability_weight"]
        )
    return RateTable(np.minimum(total, 1))


def death_rate(rate_tables: dict[str, RateTable], year: int) -> np.ndarray:
    """A disease's deaths per person-year of the whole population, by [sex, age]."""
    if "mortality_rate" in rate_tables:
        return rate_tables["mortality_rate"].at(year)
    values = {name: rate_table.at(year) for name, rate_table in rate_tables.items()}
    sudden = (1 - values["prevalence"]) * values["incidence"] * values.get("fatal_at_onset", 0)
    return values["prevalence"] * values["case_fatality"] + sudden
