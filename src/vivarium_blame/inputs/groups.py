"""Groups of the population, such as quintiles of deprivation: the ``group`` column of any table."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from vivarium_blame import limits, wording
from vivarium_blame.inputs.about import ABOUT
from vivarium_blame.inputs.columns import LAYOUTS
from vivarium_blame.inputs.rows import DRAW_COLUMN, EVERY_SEX, Rows, keep_only
from vivarium_blame.inputs.tables import SEXES, RateTable, Tables

RESERVED = ("all", "total")
SUBJECTS = {name for it in LAYOUTS.values() for name in (*it.names, *it.optional_names)} - {"group"}
"""The columns that can say what a row is about."""
KEYS = {"group", "sex", "age_start", "age_end", *(name for it in LAYOUTS.values() for name in it.counts)}


def group_names(tables: Mapping[str, Rows], listed: Sequence[str]) -> list[str]:
    """The groups that are ``listed``, or else those of the table that gives their sizes.

    Rows of any other group are reported, as is anything that one group has and another lacks.
    """
    sizes = tables.get("groups", tables["population"])
    for rows in tables.values():
        column = rows.table["group"]
        reason = "this names the sum of the groups. Leave the cell blank if the row holds for every group."
        rows.set_aside(column.index[column.isin(RESERVED)], "group", reason)
    names = list(listed) or named_in(sizes)
    limits.check_limit(len(names), limits.GROUPS, "groups", "Merge some.")
    if len(names) == 1:
        sizes.report((), "group", f"'{names[0]}' is the only group. Add the others, or remove the column.")
    if "groups" in tables and named_in(tables["population"]):
        reason = f"{sizes.path.name} shares out a national population. Remove that file, or this column."
        tables["population"].report((), "group", reason)
    if "rate_ratios" in tables and not names:
        tables["rate_ratios"].report((), "", "there are no groups to split into. Add groups.csv.")
    for rows in tables.values():
        given = rows.table["group"][rows.table["group"] != ""]
        if names:
            keep_only(
                rows, given, names, f"is not among the groups of {ABOUT if listed else sizes.path.name}"
            )
        else:
            reason = "the population has no groups. Give its table a column 'group' too, or add groups.csv."
            rows.set_aside(given.index, "group", reason)
        if rows.complete and len(given):
            _check_alike(rows, names)
    return names


def named_in(rows: Rows) -> list[str]:
    """The groups that a table names."""
    return sorted(set(rows.table["group"].unique()) - {""})


def rows_of_group(rows: Rows, name: str) -> Rows:
    """A group's own rows and those for all, with no problems or notes yet."""
    return replace(rows, table=rows.table[rows.table["group"].isin((name, ""))].copy(), problems=[], notes=[])


def attributed(said: Mapping[str, Iterable[str]]) -> list[str]:
    """The groups' sentences, each once, and headed by its groups unless it is about all."""
    return wording.attributed(said, lambda names: f"Group {', '.join(names)}")


def joined(groups: dict[str, Tables], *, is_ordered: bool) -> Tables:
    """The tables of the whole population. Groups with no order are put in that of their death rates."""
    people = _by_year([it.population["population"] for it in groups.values()])
    mortality = _by_year([it.population["mortality_rate"] for it in groups.values()])
    at_start = people.values[:, :1]
    weights = np.broadcast_to(at_start + (at_start.sum(0) == 0), mortality.values.shape)
    everyone = {
        "population": replace(people, values=people.values.sum(0)),
        "mortality_rate": replace(mortality, values=np.average(mortality.values, 0, weights)),
    }

    def deaths_if_everyone_were_in(name: str) -> float:
        own = groups[name]
        ratios = own.rate_ratios.get(("all_causes", "mortality_rate"))
        rates = own.population["mortality_rate"].values[0] * (ratios.values[0] if ratios else 1)
        return (at_start.sum(0) * rates).sum()

    order = list(groups) if is_ordered else sorted(groups, key=deaths_if_everyone_were_in, reverse=True)
    first = groups[order[0]]
    return Tables(
        first.last_age,
        everyone,
        {},
        groups={name: groups[name] for name in order},
        groups_are_ordered=is_ordered,
        trend_notices=first.trend_notices,
    )


def _by_year(rate_tables: list[RateTable]) -> RateTable:
    """The groups' tables side by side, in all the years that any lists: by [group, year, sex, age]."""
    years = tuple(sorted({year for rate_table in rate_tables for year in rate_table.years}))
    return RateTable(np.array([[it.at(year) for year in years or [0]] for it in rate_tables]), years)


def _check_alike(rows: Rows, names: list[str]) -> None:
    """Report a disease, sex or column that one group lacks, which would pass for zero or for no effect."""
    table = rows.table
    subjects = [name for name in table if name in SUBJECTS and table[name].dtype.kind == "O"]
    values = [column for column in table if column not in {*KEYS, *subjects, "notice"}]
    has_values = table[values].notna().groupby([table[key] for key in ("group", "sex", *subjects)]).any()
    given: dict[str, set[tuple]] = defaultdict(set)
    for (group, sex, *subject), has in zip(has_values.index, has_values.to_numpy(), strict=True):
        sexes = SEXES if sex == EVERY_SEX else [SEXES[sex]]
        columns = {"draws" if DRAW_COLUMN.fullmatch(column) else column for column in has_values.columns[has]}
        given[group] |= {(tuple(filter(None, subject)), sex, column) for sex in sexes for column in columns}
    for name in names:
        own = given[name] | given[""]
        if lacking := sorted(set().union(*given.values()) - own):
            subject, sex, column = lacking[0]
            what = f"{sex} {column}" if any(subject == other[0] for other in own) else "rows"
            about = f" for '{', '.join(subject)}'" if subject and own else ""
            reason = (
                f"the group '{name}' has no {what}{about}, which other groups have. Add them, or leave the "
                "group blank in rows that hold for every group."
            )
            rows.report((), "group", reason)
