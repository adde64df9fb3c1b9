"""An export's rates on one set of age groups, though its causes may have come in different ones."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from math import inf

import numpy as np
import pandas as pd

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.importers.gbd.export import MEASURES, AgeGroup, Export
from vivarium_blame.inputs.tables import SEXES

PER = 100_000
# Rates per person by [sex, age group], for each measure.
Measures = dict[str, np.ndarray]
# The Number and the Rate of each age group, for one cause, measure and sex. Either may be NaN.
NumbersAndRates = dict[AgeGroup, tuple[float, float]]


@dataclass
class ExportRates:
    """Each cause's rates, which are NaN where the export has no rows.

    Attributes
    ----------
    people
        By [sex, age group], as the rates are.
    wider
        The groups that some cause has in place of several of ``groups``, each with that cause.
    """

    sexes: list[int]
    groups: list[AgeGroup]
    people: np.ndarray
    causes: dict[str, Measures] = field(default_factory=dict)
    wider: dict[AgeGroup, str] = field(default_factory=dict)


def describe(start: float, end: float) -> str:
    """An age group in words, such as ``40 to 44`` or ``80+``."""
    if end == inf:
        return f"{start:.3g}+"
    return f"{start:.3g} to {end - 1:.3g}" if end > 1 else f"{start:.2g} to under {end:.2g}"


def by_age_group(export: Export) -> ExportRates:
    """The rates in the finest age groups that 'All causes' has."""
    cell = ["sex", "age_start", "age_end"]
    pairs = export.values.pivot(index=["cause", "measure", *cell], columns="metric", values="val")
    pairs = pairs.reindex(columns=["number", "rate"]).reset_index()
    overall = pairs[pairs["cause"] == ALL_CAUSES]
    groups = _finest_groups(set(zip(overall["age_start"], overall["age_end"], strict=True)), export.name)
    sexes = sorted(map(int, pairs["sex"].unique()))
    rates = ExportRates(sexes, groups, _people(export, pairs, sexes, groups))
    for (cause, measure, sex), rows in pairs.groupby(["cause", "measure", "sex"]):
        given = {(start, end): (number, rate) for *_, start, end, number, rate in rows.to_numpy()}
        values = rates.causes.setdefault(cause, {}).setdefault(measure, np.full(rates.people.shape, np.nan))
        place = f"{export.name} has {MEASURES[measure]} of '{cause}'"
        people = rates.people[sexes.index(sex)]
        values[sexes.index(sex)] = own = _from_own_and_finer(given, groups, people)
        for group, cells, rate in _from_wider(given, groups, people, own, place):
            values[sexes.index(sex), cells] = own[cells] = rate
            if rate:
                rates.wider.setdefault(group, cause)
    return rates


def in_shared_groups(rates: ExportRates) -> ExportRates:
    """Merge the groups under one year of age, and those that a cause has as one. Absent rows become zero."""
    starts, ends = np.array(rates.groups).T
    is_kept = starts % 1 == 0
    for start, end in rates.wider:
        is_kept &= (starts <= start) | (starts >= end)
    firsts = np.flatnonzero(is_kept)
    people = np.add.reduceat(rates.people, firsts, axis=1)
    shares = rates.people / np.repeat(people, np.diff([*firsts, len(starts)]), axis=1)
    causes = {
        cause: {
            measure: np.add.reduceat(np.nan_to_num(values) * shares, firsts, axis=1)
            for measure, values in measures.items()
        }
        for cause, measures in rates.causes.items()
    }
    groups = list(zip(starts[firsts], np.maximum.reduceat(ends, firsts), strict=True))
    return ExportRates(rates.sexes, groups, people, causes)


def _people(export: Export, pairs: pd.DataFrame, sexes: list[int], groups: list[AgeGroup]) -> np.ndarray:
    """People by [sex, age group], from the largest Number and its Rate, which rounding disturbs least."""
    usable = pairs[(pairs["number"] > 0) & (pairs["rate"] > 0)].sort_values("number", kind="stable")
    largest = usable.groupby(["sex", "age_start", "age_end"]).last()
    cells = pd.MultiIndex.from_tuples([(sex, *group) for sex in sexes for group in groups])
    people = (
        (largest["number"] / largest["rate"] * PER).reindex(cells).to_numpy(float).reshape(len(sexes), -1)
    )
    if np.isnan(people).any():
        sex, group = np.argwhere(np.isnan(people))[0]
        raise BlameError(
            f"{export.name} gives no population for {SEXES[sexes[sex]]}s aged {describe(*groups[group])}. "
            "It is Number over Rate: export both metrics, for each sex and age group."
        )
    return people


def _rate(number: float, rate: float, people: float) -> float:
    return number / people if np.isnan(rate) else rate / PER


def _from_own_and_finer(given: NumbersAndRates, groups: list[AgeGroup], people: np.ndarray) -> np.ndarray:
    """The rate in each group that is given, or whose parts are."""
    values = np.full(len(groups), np.nan)
    youngest = min(start for start, _ in given)
    for position, (start, end) in enumerate(groups):
        if (start, end) in given:
            values[position] = _rate(*given[start, end], people[position])
        elif parts := [part for part in given if start <= part[0] and part[1] <= end]:
            # A cause may begin within a group.
            chain = _chains(parts, max(start, youngest)).get(end)
            values[position] = sum(given[part][0] for part in chain) / people[position] if chain else np.nan
    return values


def _from_wider(
    given: NumbersAndRates, groups: list[AgeGroup], people: np.ndarray, values: np.ndarray, place: str
) -> Iterator[tuple[AgeGroup, np.ndarray, float]]:
    """Each wider group that fills blanks in ``values``, with the blanks and their rate; narrowest first."""
    starts, ends = np.array(groups).T
    for start, end in sorted(given, key=lambda group: (group[1] - group[0], -group[0])):
        inside = (ends > start) & (starts < end)
        blank = inside & np.isnan(values)
        known = inside & ~blank
        # A total such as "under 20" for a cause that begins at 15 says nothing new.
        is_total = known.any() and blank.any() and starts[blank].max() < starts[~np.isnan(values)].min()
        if inside.sum() < 2 or not blank.any() or is_total:
            continue
        if start not in starts or end not in ends:
            own = ", ".join(describe(*group) for group in zip(starts[inside], ends[inside], strict=True))
            raise BlameError(
                f"{place} for ages {describe(start, end)}, which cut across those of 'All causes' ({own}). "
                "Export the same age groups for every cause."
            )
        count = _rate(*given[start, end], people[inside].sum()) * people[inside].sum()
        yield (start, end), blank, max(count - values[known] @ people[known], 0) / people[blank].sum()


def _chains(groups: Collection[AgeGroup], first: float) -> dict[float, list[AgeGroup]]:
    """For each age that can be reached from ``first`` with no gap or overlap, the most groups that do so."""
    chains: dict[float, list[AgeGroup]] = {first: []}
    for start, end in sorted(groups):
        if start in chains and len(chains[start]) >= len(chains.get(end, [])):
            chains[end] = [*chains[start], (start, end)]
    return chains


def _finest_groups(groups: Collection[AgeGroup], name: str) -> list[AgeGroup]:
    """The most groups that run from the youngest age to the oldest with no gap and no overlap."""
    if (0, 1) in groups:
        groups = [group for group in groups if group == (0, 1) or group[1] > 1]
    first, last = min(start for start, _ in groups), max(end for _, end in groups)
    chains = _chains(groups, first)
    if last not in chains or first % 1 or last < 1:
        age = 0 if first % 1 else max(chains)
        raise BlameError(
            f"{name} has a gap in ages after {age:.3g} for 'All causes'. Export every age group."
        )
    return chains[last]
