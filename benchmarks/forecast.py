"""The forecast's back-test, intervals and screen for absurdities: ``python -m benchmarks.forecast``.

VIVARIUM_BLAME_DATA names the folder that holds world/. Name parts to run only those, as in ``screen``.

The defaults were chosen on every other country in the order of their codes. The rest are held out.
"""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import BAND_OF_AGE, CAUSE, CAUSES, FEMALE, MALE, NOT_AIDS, SEXES
from vivarium_blame.forecast.causes.recent_trend import observed_trend
from vivarium_blame.forecast.coefficients import LEVELS, Coefficients, read_coefficients
from vivarium_blame.forecast.data.drivers import read_series
from vivarium_blame.forecast.data.history import observe, table_mortality
from vivarium_blame.forecast.data.tables import World
from vivarium_blame.forecast.demography.survival import life_expectancy
from vivarium_blame.forecast.fitting.back_test import (
    Trial,
    error_bounds,
    rolling_trials,
    trials,
    yearly_errors,
)
from vivarium_blame.forecast.fitting.fit import fit_coefficients
from vivarium_blame.forecast.inputs import prepare
from vivarium_blame.forecast.model import Forecast, forecast_country
from vivarium_blame.forecast.outputs.intervals import income_group
from vivarium_blame.forecast.plausibility import CHECKS, Baseline
from vivarium_blame.forecast.risks.exposures import SMOKING_COLUMNS
from vivarium_blame.forecast.risks.smoking_stages import stages_path
from vivarium_blame.forecast.settings import Assumptions, Scenario, Stages

YEARS = (1990, 1995, 2000, 2005, 2010)
PRESETS = {"forecast": {}, "paper": {"preset": "paper"}}
ALTERNATIVES = {
    "the defaults": {},
    "no recent trends": {"recent_trend": {"own_weight": 0, "common_weight": 0}},
    "no own trend": {"recent_trend": {"own_weight": 0}},
    "no common trend": {"recent_trend": {"common_weight": 0}},
    "own trend over ten years": {"recent_trend": {"years": 10}},
    "own weight 0.7, common 0.3": {"recent_trend": {"own_weight": 0.7, "common_weight": 0.3}},
    "own weight 0.3, common 0.7": {"recent_trend": {"own_weight": 0.3, "common_weight": 0.7}},
    "fade 0.8": {"recent_trend": {"fade": 0.8}},
    "fade 0.95": {"recent_trend": {"fade": 0.95}},
    "road safety 1%": {"road_safety_gain_pct": 1},
    "road safety 4%": {"road_safety_gain_pct": 4},
    "technology gbd2004": {"technology": {"method": "gbd2004"}},
    "basic smoking": {"smoking": {"method": "basic"}},
    "the paper's HIV": {"hiv": {"method": "paper"}},
    "sum of causes": {"all_cause_level": "sum_of_causes"},
}


def tuning_countries(world: World) -> list[str]:
    return world.codes[::2]


def forecast(world: World, code: str, assumptions: dict, fitted: Coefficients, **scenario) -> Forecast:
    settings = Assumptions.model_validate(assumptions), Scenario.model_validate(scenario)
    return forecast_country(prepare(world, code, 2010, 2100, fitted, *settings))


def forecasts(world: World, assumptions: dict, refusals: list[str]) -> Iterator[Forecast]:
    shipped = read_coefficients()
    for code in world.codes:
        try:
            yield forecast(world, code, assumptions, shipped)
        except BlameError as error:
            refusals.append(str(error).replace(f"{world.folder}{os.sep}", ""))


def of_2010(world: World, codes: Sequence[str], fitted: Coefficients, assumptions: dict) -> list[Trial]:
    return trials(world, codes, fitted, [2010], Assumptions.model_validate(assumptions))


def simple_rivals(world: World, tried: Sequence[Trial]) -> dict[str, list[Trial]]:
    """No change; each cell's own trend from 1990; and the median country's, with AIDS left as it is."""
    own = np.array(
        [observed_trend({1990: observe(world, each.code, 1990), 2000: each.base}) for each in tried]
    )
    pooled = np.ma.median(np.ma.masked_invalid(own), axis=0).filled(0) * NOT_AIDS
    trends = {
        "no change": np.zeros_like(own),
        "own trend": np.nan_to_num(own),
        "pooled trend": [pooled] * len(own),
    }
    return {
        name: [
            replace(each, predicted=each.base.rates * np.exp(10 * trend[:, BAND_OF_AGE]))
            for each, trend in zip(tried, by_country, strict=True)
        ]
        for name, by_country in trends.items()
    }


def score(tried: Sequence[Trial]) -> pd.Series:
    """Mean absolute errors: of log rates over countries, sexes and age bands, and of life expectancy."""
    errors = np.abs([each.rate_errors[:, :-1] for each in tried])
    return pd.Series(
        {
            "15 causes": np.nanmean(errors[..., :-1]),
            **dict(zip([*CAUSES, "all_causes"], np.nanmean(errors, axis=(0, 1, 2)), strict=True)),
            "life expectancy, years": np.abs([each.life_expectancy_errors for each in tried]).mean(),
        }
    )


def back_test(world: World) -> dict[str, pd.DataFrame]:
    """Scores of 2010 forecast from 2000, for the held-out countries and for all."""
    fitted, tuning = fit_coefficients(world, "", 1990, 2000), tuning_countries(world)
    methods = {name: of_2010(world, world.codes, fitted, preset) for name, preset in PRESETS.items()}
    methods |= simple_rivals(world, methods["forecast"])
    held_out = {name: [each for each in tried if each.code not in tuning] for name, tried in methods.items()}
    return {
        f"{len(chosen['forecast'])} {label}": pd.DataFrame(
            {name: score(each) for name, each in chosen.items()}
        )
        for label, chosen in (("held-out countries", held_out), ("countries", methods))
    }


def without_hindsight(world: World, folder: Path) -> World:
    """A copy whose mortality for 2000-2005, half of the level of 2000, is extrapolated from the 1990s."""
    shutil.copytree(world.folder, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    path = folder / Path(world.place("mortality")).name
    table = pd.read_csv(path, index_col=["period_start", "iso3", "sex"]).sort_index()
    table.loc[2000] = (table.loc[1995] ** 2 / table.loc[1990]).clip(upper=3).to_numpy()
    table.to_csv(path)
    return World(folder)


def coverage(world: World, tried: Sequence[Trial]) -> pd.DataFrame:
    """The percentage of held-out countries' outcomes inside intervals made from the others' errors."""
    tuning = tuning_countries(world)
    bounds = error_bounds([each for each in tried if each.code in tuning])
    held_out = [each for each in tried if each.code not in tuning]
    rates, years = yearly_errors(held_out)
    groups = np.array([income_group(each.income) for each in held_out])
    horizons = np.array([each.year - each.base_year for each in held_out])
    columns = {}
    for position, level in enumerate(LEVELS):
        inside = np.where(np.isnan(rates), np.nan, rates <= bounds.rates[groups, position][:, None])
        life = years <= bounds.life_expectancy[groups, position][:, None]
        parts = {
            "Rates by cause and age": inside[..., :-1, :-1],
            **{
                f"The same, {span} years ahead": inside[horizons == span, :, :-1, :-1] for span in (5, 10, 15)
            },
            "Rates by cause, all ages": inside[..., -1, :-1],
            "All-cause rates by age": inside[..., :-1, -1],
            "AIDS rates by age": inside[..., :-1, CAUSE["hiv_aids"]],
            "Life expectancy": life,
        }
        columns[f"{level}%"] = {name: 100 * np.nanmean(part) for name, part in parts.items()}
    return pd.DataFrame(columns)


def outlook(result: Forecast) -> dict[str, object]:
    """One country's row of the screen: its failed checks, and the figures that the manual quotes."""
    inputs, smoking = result.inputs, result.trends.exposures.smoking
    baseline = Baseline(inputs, result.rates, result.population, None)
    un = life_expectancy(table_mortality(inputs.drivers.world, inputs.code, inputs.years))[..., 0]
    gap = (baseline.life_expectancy - un).mean(axis=1)
    return {
        "country": inputs.code,
        "income": inputs.income[0],
        "gap 2050": gap[40],
        "gap 2100": gap[-1],
        "road deaths per 100,000 in 2100": 100_000 * baseline.standardised[-1, CAUSE["road_traffic"]],
        "chronic respiratory % in 2100": 100 * baseline.shares[-1, CAUSE["chronic_respiratory"]],
        "highest female smoking %": smoking.current[:, FEMALE].max() if smoking else np.nan,
        "highest male smoking %": smoking.current[:, MALE].max() if smoking else np.nan,
        "AIDS rate, 2015 over 2010": np.divide(*baseline.standardised[[5, 0], CAUSE["hiv_aids"]]),
    } | {name: any(note.topic == name for note in inputs.notes) for name in CHECKS}


def show(title: str, table: pd.DataFrame, decimals: int) -> None:
    print(f"\n{title}\n{table.round(decimals).to_string()}", flush=True)


def report_back_test(world: World) -> None:
    for countries, scores in back_test(world).items():
        show(f"2010 from 2000, {countries}: mean absolute error", scores, 3)
    with tempfile.TemporaryDirectory() as folder:
        held_out, _ = back_test(without_hindsight(world, Path(folder))).values()
    show(
        "The held-out countries, with no mortality after 2000 in the base year", held_out.iloc[[0, -2, -1]], 3
    )


def report_choices(world: World) -> None:
    def compare(data: World, year: int, remark: str = "") -> None:
        fitted, tuning = fit_coefficients(data, "", 1990, year), tuning_countries(data)
        scores = {name: score(of_2010(data, tuning, fitted, each)) for name, each in ALTERNATIVES.items()}
        shown = ["15 causes", "road_traffic", "hiv_aids", "all_causes", "life expectancy, years"]
        title = f"2010 from {year} in the tuning countries{remark}, with one default changed at a time"
        show(title, pd.DataFrame(scores).T[shown], 3)

    for year in YEARS[1:-1]:
        compare(world, year)
    with tempfile.TemporaryDirectory() as folder:
        compare(without_hindsight(world, Path(folder)), 2000, ", without hindsight")

    errors = []
    for code in tuning_countries(world):
        for sex, (column, _) in enumerate(SMOKING_COLUMNS):
            series = read_series(world, "drivers", code, column)
            for year in (1990, 2000) if series else ():
                history = series.at(np.arange(year - 25, year + 1))
                for rise in (0, 5, 10, 20, 100) if history[-1] == history.max() else ():
                    path = stages_path(history, np.arange(year, 2013), sex, Stages(longest_rise_years=rise))
                    errors.append((SEXES[sex], rise, abs(path[-1] - series.at(2012))))
    table = pd.DataFrame(errors, columns=["sex", "longest rise", "error"])
    title = "Smoking in 2012 from 1990 and 2000, tuning countries where it was rising: mean error in points"
    show(title, table.pivot_table("error", "longest rise", "sex"), 1)


def report_intervals(world: World) -> None:
    show("Coverage in held-out countries, %", coverage(world, rolling_trials(world, YEARS)), 0)


def report_screen(world: World) -> None:
    for name, preset in PRESETS.items():
        started, refusals = time.process_time(), []
        table = pd.DataFrame(map(outlook, forecasts(world, preset, refusals))).set_index("country")
        seconds = time.process_time() - started
        print(f"\n== {name}: {len(table)} countries from 2010 to 2100 in {seconds:.0f} s of processor time")
        print(f"{len(refusals)} are refused:", *refusals, sep="\n  ")
        print(f"{table[[*CHECKS]].any(axis=1).sum()} fail a check:")
        for check in CHECKS:
            print(f"  {check}: {table[check].sum()}", *table.index[table[check]][:10])
        figures = table.drop(columns=[*CHECKS, "income"])
        groups = pd.cut(table["income"], [0, 3_000, 15_000, np.inf], right=False)
        gaps = figures[["gap 2050", "gap 2100"]]
        show(
            "Life expectancy less the UN's, by income in 2010", gaps.groupby(groups, observed=True).mean(), 1
        )
        examples = figures.loc[["CHN", "IND", "NZL", "ZAF"]]
        show("Examples", pd.concat([examples, figures.agg(["min", "median", "max"])]).T, 2)

        shipped = read_coefficients()
        before, clean, spent = (
            forecast(world, "NZL", preset, shipped, multiply=change)
            for change in ({}, {"particulates": 0}, {"health_spending": 2})
        )
        averted = 1 - clean.deaths[1].sum() / before.deaths[1].sum()
        cut = 1 - spent.trends.exposures.particulates.full[1] / before.trends.exposures.particulates.full[1]
        print(f"\nNew Zealand in 2011: removing particulates averts {averted:.1%} of deaths,")
        print(f"and doubling health spending cuts particulates by {cut:.0%}.")


PARTS = {
    "back-test": report_back_test,
    "choices": report_choices,
    "intervals": report_intervals,
    "screen": report_screen,
}


def main() -> None:
    folder = os.environ.get("VIVARIUM_BLAME_DATA")
    if not folder:
        raise SystemExit("Set VIVARIUM_BLAME_DATA to the folder that holds world/.")
    if not PARTS.keys() >= {*sys.argv[1:]}:
        raise SystemExit(f"The parts are {', '.join(PARTS)}.")
    world = World(Path(folder) / "world")
    for name in sys.argv[1:] or PARTS:
        PARTS[name](world)


if __name__ == "__main__":
    main()
