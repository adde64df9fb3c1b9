"""The table of draws, each of which stands in for a column of another table."""

from collections.abc import Mapping

import numpy as np

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.inputs.columns import QUANTITIES
from vivarium_blame.inputs.disease_tables import DiseaseRows
from vivarium_blame.inputs.row_map import Extent, lay_out, sexes_of
from vivarium_blame.inputs.rows import DRAW_COLUMN, Rows, check_range, keep_only
from vivarium_blame.inputs.tables import SEXES, ContinuousRiskTables, InputDraws, RateTable
from vivarium_blame.io.places import runs

# The mean of draws is near its central value. So far from it, they are in other units.
FARTHEST_FROM_CENTRAL = 30


def read_draws(
    rows: Rows,
    extent: Extent,
    population: dict[str, RateTable],
    diseases: Mapping[str, DiseaseRows],
    continuous_risks: Mapping[str, ContinuousRiskTables],
) -> dict[tuple[str, str], InputDraws]:
    central = {name: disease.rate_tables for name, disease in diseases.items()}
    central |= {name: risk.moments for name, risk in continuous_risks.items()}
    # Simulants and cohorts must be the same in every draw.
    central[ALL_CAUSES] = {
        name: rate_table for name, rate_table in population.items() if name != "population"
    }
    keep_only(rows, rows.table["disease"], central, "is not a disease in these tables")
    for disease, own in rows.by("disease"):
        keep_only(rows, own["measure"], central[disease], f"is not a column of '{disease}' that can be drawn")
    numbers = sorted(int(found[1]) for name in rows.table if (found := DRAW_COLUMN.fullmatch(str(name))))
    draws = {}
    for (disease, measure), own in rows.by("disease", "measure"):
        subject = f"'{measure}' of '{disease}'"
        centre = central[disease][measure]
        sexes = sexes_of(diseases[disease].row_map.own) if disease in diseases else extent.sexes
        before = len(rows.problems)
        row_map = lay_out(rows, own, subject, extent, sexes)
        given = own[[f"draw_{number}" for number in numbers]].dropna(axis=1, how="all")
        check_range(rows, given, QUANTITIES[measure])
        for extra in set(sexes_of(own)).intersection(extent.sexes).difference(sexes):
            reason = f"'{disease}' has no {SEXES[extra]} rows in its own table. Remove these."
            rows.report(own.index[own["sex"] == extra], "sex", reason)
        if (blank := given.isna()).any(axis=None) or given.empty:
            column = "" if given.empty else str(blank.any().idxmax())
            rows.report(own.index[blank.any(axis=1) | given.empty], column, "a draw is missing. Fill it in.")
        if row_map.years != centre.years:
            hint = f"List {runs(centre.years)}" if centre.years else "Leave the year blank"
            rows.report(
                own.index, "year", f"the years of {subject} differ from those in its own table. {hint}."
            )
        if len(rows.problems) > before or not rows.complete:
            continue
        values = row_map.spread(given.to_numpy())
        mean, expected = np.abs(values).mean(), np.abs(centre.values).mean()
        if min(mean, expected) > 0 and max(mean / expected, expected / mean) > FARTHEST_FROM_CENTRAL:
            reason = (
                f"draws of {subject} are {mean / expected:.3g} times its central values. Check the units."
            )
            rows.report(own.index, "", reason)
        kept = tuple(number for number in numbers if f"draw_{number}" in given)
        draws[disease, measure] = InputDraws(kept, RateTable(values, centre.years, centre.apc))
    return draws
