"""Pictures of a forecast's tables."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from vivarium_blame.epidemiology.measures import DEATHS, PERSON_YEARS
from vivarium_blame.forecast.axes import CAUSES

# Reds for Group I, blues and greens for chronic diseases, greys for injuries.
COLOURS = dict(
    zip(
        CAUSES,
        [
            *colormaps["YlOrRd"](np.linspace(0.25, 0.95, 5)),
            *colormaps["viridis"](np.linspace(0.1, 0.85, 7)),
            *colormaps["Greys"](np.linspace(0.35, 0.85, 3)),
        ],
        strict=True,
    )
)


def _figure(title: str, panels: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, 5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _by_year(panel: Axes, label: str) -> None:
    panel.set(xlabel="Year", ylabel=label)
    panel.margins(x=0)
    panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def _words(name: str) -> str:
    return (
        "HIV/AIDS" if name == "hiv_aids" else name.replace("_", " ").replace("group", "group ").capitalize()
    )


def life_expectancy(summary: pd.DataFrame, country: str, intervals: pd.DataFrame | None = None) -> Figure:
    """A figure of life expectancy at birth, and of deaths before age 5, by sex and year."""
    figure, (left, right) = _figure(f"{country}: survival", panels=2)
    for sex, rows in summary.groupby("sex"):
        (line,) = left.plot(rows["year"], rows["life_expectancy"], label=_words(str(sex)))
        if intervals is not None:
            band = intervals[(intervals["measure"] == "life_expectancy") & (intervals["sex"] == sex)]
            left.fill_between(
                band["year"], band["lower_80"], band["upper_80"], color=line.get_color(), alpha=0.15
            )
        right.plot(rows["year"], 1000 * rows["death_probability_0_to_5"])
    _by_year(left, "Life expectancy at birth (years)")
    _by_year(right, "Deaths before age 5 per 1,000 births")
    right.set_ylim(bottom=0)
    left.legend(frameon=False, title=None if intervals is None else "Shaded: 80% interval")
    return figure


def deaths_by_cause(deaths: pd.DataFrame, country: str) -> Figure:
    """A figure of each year's deaths, stacked by cause."""
    figure, (panel,) = _figure(f"{country}: deaths by cause")
    yearly = deaths.groupby(["year", "cause"])["deaths"].sum().unstack()[list(CAUSES)]
    panel.stackplot(yearly.index, yearly.T, labels=[*map(_words, CAUSES)], colors=[*COLOURS.values()])
    _by_year(panel, "Deaths a year")
    panel.yaxis.set_major_formatter(EngFormatter(sep=""))
    figure.legend(loc="outside right center", frameon=False, reverse=True)
    return figure


def blame_by_cause(blame: pd.DataFrame, country: str) -> Figure:
    """A figure of the deaths averted and the years gained so far, for each cause that has any."""
    figure, panels = _figure(f"{country}: the scenario against the baseline", panels=2)
    yearly = blame.groupby(["measure", "year", "cause"])["value"].sum().unstack()
    reached = [cause for cause in CAUSES if yearly[cause].any()]
    for panel, measure in zip(panels, (DEATHS, PERSON_YEARS), strict=True):
        for cause in reached:
            so_far = measure.wording.sign * yearly[cause][measure.name].cumsum()
            panel.plot(so_far, color=COLOURS[cause], label=_words(cause))
        _by_year(panel, f"{measure.wording.title} so far")
        panel.yaxis.set_major_formatter(EngFormatter(sep=""))
    if reached:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure
