"""The targets and lags that all tables of effects share, and the table of links between diseases."""

from collections.abc import Collection, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from vivarium_blame.epidemiology.diseases import ALL_CAUSES, OTHER_CAUSES
from vivarium_blame.epidemiology.effects import Lag
from vivarium_blame.inputs.disease_tables import DiseaseRows
from vivarium_blame.inputs.row_map import Extent, RowMap, lay_out, sexes_of
from vivarium_blame.inputs.rows import Rows, keep_only
from vivarium_blame.inputs.tables import Links, RateTable, Tables


class EffectRows(NamedTuple):
    """The rows about one source's effect on one cause and rate, and the sexes that they must cover."""

    source: str
    key: tuple[str, str]
    own: pd.DataFrame
    sexes: Collection[int]

    @property
    def subject(self) -> str:
        return f"the effect of '{self.source}' on '{self.key[0]}'"


def effect_rows(
    rows: Rows, source: str, extent: Extent, diseases: Mapping[str, DiseaseRows], all_causes: bool = False
) -> Iterator[EffectRows]:
    """Check each row's disease and rate, and group the rows by those and the column ``source``."""
    allowed: dict[str, tuple[str, ...]] = {
        name: ("incidence", "case_fatality") if "incidence" in disease.rate_tables else ("incidence",)
        for name, disease in diseases.items()
    }
    allowed |= dict.fromkeys((OTHER_CAUSES, ALL_CAUSES) if all_causes else (OTHER_CAUSES,), ("mortality",))
    if not all_causes:
        reason = (
            f"an effect on {ALL_CAUSES} would count the diseases' deaths twice. Name each disease, "
            f"and {OTHER_CAUSES} for the rest."
        )
        rows.set_aside(rows.table.index[rows.table["disease"] == ALL_CAUSES], "disease", reason)
    keep_only(rows, rows.table["disease"], allowed, "is not a disease in these tables")
    defaults = rows.table["disease"].map({name: choices[0] for name, choices in allowed.items()})
    rows.table["rate"] = rows.table["rate"].where(rows.table["rate"] != "", defaults)
    for disease, own in rows.by("disease"):
        reason = f"is not a rate of '{disease}' that a {source} can change"
        keep_only(rows, own["rate"], allowed[disease], reason)
    for (name, disease, rate), own in rows.by(source, "disease", "rate"):
        sexes = sexes_of(diseases[disease].row_map.own) if disease in diseases else extent.sexes
        yield EffectRows(name, (disease, rate), own, sexes)


def read_lag(rows: Rows, effect: EffectRows) -> Lag:
    lags = effect.own[["lag_start", "lag_end"]].fillna(0).astype(int).drop_duplicates()
    lag = Lag(*lags.iloc[0].tolist())
    if len(backwards := lags[lags["lag_end"] < lags["lag_start"]]):
        start, end = backwards.iloc[0]
        reason = (
            f"the lag of {effect.subject} ends at {end}, before it starts at {start}. Make lag_end at least "
            f"{start}: equal ends are a pure delay, and a blank is 0."
        )
        rows.report(backwards.index, "lag_end", reason)
    elif len(lags) > 1:
        reason = f"{effect.subject} has more than one lag. Give the same on all its rows; a blank is 0."
        rows.report(lags.index, "lag_start" if lags["lag_start"].nunique() > 1 else "lag_end", reason)
    elif lag.end and effect.key[0] == ALL_CAUSES:
        reason = f"a relative risk on {ALL_CAUSES} only decides who survives, and takes no lag. Clear it."
        rows.report(effect.own.index, "lag_end", reason)
    return lag


def relative_risks_in(row_map: RowMap) -> RateTable:
    """The rows' relative risks, and 1 where there is no row."""
    given = row_map.rate_table("relative_risk").values
    return RateTable(np.where(given > 0, given, 1))


def read_links(rows: Rows, extent: Extent, diseases: Mapping[str, DiseaseRows]) -> Links:
    chronic = [name for name, disease in diseases.items() if "incidence" in disease.rate_tables]
    for name in sorted(diseases.keys() - chronic):
        reason = f"'{name}' is acute, so it has no cases to carry a relative risk. Name a chronic disease."
        rows.set_aside(rows.table.index[rows.table["source"] == name], "source", reason)
    keep_only(rows, rows.table["source"], chronic, "is not a chronic disease in these tables")
    links: Links = {}
    for effect in effect_rows(rows, "source", extent, diseases):
        sexes = set(effect.sexes).intersection(sexes_of(diseases[effect.source].row_map.own))
        row_map = lay_out(rows, effect.own, effect.subject, extent, sexes)
        links.setdefault(effect.source, {})[effect.key] = relative_risks_in(row_map)
    _check_cycles(rows)
    return links


def double_counting(tables: Tables) -> Iterator[str]:
    """A note on each risk that acts on both ends of a link, or of a chain."""

    def label(name: str) -> str:
        return tables.labels.get(name, name.replace("_", " "))

    targets = {name: list(risk.relative_risks) for name, risk in tables.risks.items()}
    targets |= {name: list(risk.responses) for name, risk in tables.continuous_risks.items()}
    for risk, keys in targets.items():
        paths = []
        for source in sorted({cause for cause, _ in keys}):
            if both := sorted({cause for cause, _ in _downstream(source, tables.links).intersection(keys)}):
                paths.append(
                    f"on {' and '.join(map(label, both))} directly, and also through {label(source)}"
                )
        if paths:
            yield (
                f"{label(risk)} acts {'; and '.join(paths)}. Part of its effect counts twice, unless its "
                "direct relative risks are net of that path."
            )


def _downstream(source: str, links: Links) -> set[tuple[str, str]]:
    """The causes and rates that a disease reaches through any number of links."""
    reached: set[tuple[str, str]] = set()
    waiting = [source]
    while waiting:
        new = links.get(waiting.pop(), {}).keys() - reached
        reached |= new
        waiting += [cause for cause, _ in new]
    return reached


def _check_cycles(rows: Rows) -> None:
    table = rows.table
    try:
        TopologicalSorter({name: sorted(set(it["source"])) for name, it in rows.by("disease")}).prepare()
    except CycleError as error:
        cycle = error.args[1]
        steps = [(table["source"] == a) & (table["disease"] == b) for a, b in pairwise(cycle)]
        reason = f"the links form a cycle: {' raises '.join(cycle)}. Remove one of them."
        rows.report(sorted(step.idxmax() for step in steps), "", reason)
