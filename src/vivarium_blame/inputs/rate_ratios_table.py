"""The tables that make groups out of a nation: their ``groups`` of shares, and their ``rate_ratios``."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.inputs.row_map import Extent, lay_out
from vivarium_blame.inputs.rows import Rows, keep_only
from vivarium_blame.inputs.tables import SEXES, RateTable, Tables

SPLITTABLE = (
    "mortality_rate",
    "yld_rate",
    "prevalence",
    "incidence",
    "remission",
    "case_fatality",
    "disability_weight",
)
SHARE_ROUNDING = 0.01


def read_shares(rows: Rows, extent: Extent) -> dict[str, np.ndarray]:
    """Each group's share of the nation by [sex, age], scaled to add up to exactly 1."""
    shares = {
        name: lay_out(rows, own, f"'{name}'", extent).rate_table("share").values[0]
        for name, own in rows.by("group")
    }
    total = np.where(extent.cells, sum(shares.values()), 1)
    if not rows.problems and (wrong := np.abs(total - 1) > SHARE_ROUNDING).any():
        sex, age = np.argwhere(wrong)[0]
        reason = (
            f"the groups' shares add up to {total[sex, age]:.3g} for {SEXES[sex]}s aged {age}. "
            "Make them add up to 1 at each sex and age, and leave out no group."
        )
        rows.report((), "share", reason)
    return {name: share / total.clip(SHARE_ROUNDING) for name, share in shares.items()}


def with_share(tables: Tables, share: np.ndarray, *, of_births: bool) -> Tables:
    """A nation's tables, with only this share of its people."""

    def part(counts: RateTable) -> RateTable:
        return replace(counts, values=counts.values * share)

    births = part(tables.births) if tables.births and of_births else tables.births
    population = tables.population | {"population": part(tables.population["population"])}
    return replace(tables, population=population, births=births)


def with_rate_ratios(tables: Tables, rows: Rows, extent: Extent) -> Tables:
    """One group's tables, with the rate ratios in its ``rows``."""
    causes = tables.causes
    keep_only(rows, rows.table["disease"], causes, "is not a disease in these tables")
    for cause, own in rows.by("disease"):
        valid = [column for column in SPLITTABLE if column in causes[cause]]
        keep_only(rows, own["measure"], valid, f"is not a column of '{cause}' that can be split")
    ratios = {
        (cause, column): lay_out(rows, own, f"'{column}' of '{cause}'", extent).rate_table("rate_ratio")
        for (cause, column), own in rows.by("disease", "measure")
    }
    if lacking := [c for c, column in ratios if column == "incidence" and (c, "prevalence") not in ratios]:
        ratios |= {(cause, "prevalence"): ratios[cause, "incidence"] for cause in lacking}
        rows.notes.append(f"Prevalence has no rate ratios, so it takes incidence's: {', '.join(lacking)}.")
    rows.notes.append(
        "Rates are split among the groups by their rate ratios, so that they add back to the nation's in "
        "each year of the baseline."
    )
    # The nation's deaths are no check on one group's.
    observed = {name: it for name, it in tables.observed_deaths.items() if all(c != name for c, _ in ratios)}
    return replace(tables, rate_ratios=dict(sorted(ratios.items())), observed_deaths=observed)


def check_rates_are_national(groups: Mapping[str, Tables], rows: Rows) -> None:
    """Report a ratio on a rate that differs by group already, which would count the difference twice."""
    first, *others = groups.values()

    def differs(cause: str, column: str) -> bool:
        ours = first.causes[cause][column]
        return any(
            (ours.years, ours.values.tobytes()) != (theirs.years, theirs.values.tobytes())
            or not np.array_equal(np.asarray(ours.apc), np.asarray(theirs.apc))
            for theirs in (other.causes[cause][column] for other in others)
        )

    for cause, column in first.rate_ratios:
        if differs(cause, column):
            problem = (
                f"'{column}' of '{cause}' takes rate ratios, but its own table gives it by group. Give the "
                "national rate there, or remove the ratios. A prevalence takes those of its incidence."
            )
            rows.report(rows.table.index[rows.table["disease"] == cause], "", problem)
    if not differs(ALL_CAUSES, "mortality_rate") and (ALL_CAUSES, "mortality_rate") not in first.rate_ratios:
        rows.notes.append(
            "All-cause mortality has no rate ratios, so the groups begin with the same life expectancy. "
            f"Add rows for the mortality_rate of {ALL_CAUSES} to {rows.path.name}."
        )
