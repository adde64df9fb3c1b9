"""The check of the baseline as text, for the page and the screen."""

from collections.abc import Iterator, Mapping

import pandas as pd

from vivarium_blame.model.checks.baseline import (
    DEATHS,
    EXPOSURE,
    LIFE_EXPECTANCY,
    PREVALENCE,
    REMISSION,
    format_value,
    shown_name,
)

TITLES = {
    PREVALENCE: "Prevalence",
    DEATHS: "Deaths per 100,000 a year",
    REMISSION: "Derived remission, a year",
    EXPOSURE: "Exposure",
    LIFE_EXPECTANCY: "Life expectancy",
}
SIDE_BY_SIDE = ((PREVALENCE, DEATHS, REMISSION), (EXPOSURE,), (LIFE_EXPECTANCY,))
HEADINGS = {"inputs": "inputs", "model": "model", "without_remission": "no remission"}


def as_text(rows: pd.DataFrame, labels: Mapping[str, str]) -> Iterator[pd.DataFrame]:
    """Tables of text by name, whose columns are a title and a heading. Empty columns are left out."""
    for quantities in SIDE_BY_SIDE:
        columns = {}
        for quantity in quantities:
            part = rows[rows["quantity"] == quantity].set_index("name")
            for column, heading in HEADINGS.items():
                if any(texts := [format_value(quantity, value) for value in part[column]]):
                    columns[TITLES[quantity], heading] = pd.Series(texts, part.index)
        if columns:
            yield pd.concat(columns, axis=1).fillna("").rename(index=lambda name: shown_name(name, labels))


def on_remission(rows: pd.DataFrame) -> str:
    """What to make of the columns on derived remission, if there are any."""
    if not (rows["quantity"] == REMISSION).any():
        return ""
    return (
        "'No remission' is what the model would give without the derived remission. To leave that out, "
        "list the disease under no_remission in about.yaml, and build again."
    )
