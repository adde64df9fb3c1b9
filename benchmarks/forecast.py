"""The forecast's speed, back-test and life expectancy beside the UN's: ``python -m benchmarks.forecast``.

VIVARIUM_BLAME_DATA names the folder that holds world/.
"""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import AGES, BANDS, CAUSES, band_means, divide
from vivarium_blame.forecast.coefficients import Coefficients, read_coefficients
from vivarium_blame.forecast.data.history import all_cause_rates, observe
from vivarium_blame.forecast.data.tables import World
from vivarium_blame.forecast.demography.survival import life_expectancy
from vivarium_blame.forecast.fitting.fit import fit_coefficients
from vivarium_blame.forecast.model import Forecast, forecast_country
from vivarium_blame.forecast.outputs.results import tabulate
from vivarium_blame.forecast.run import prepare
from vivarium_blame.forecast.settings import RISKS, Assumptions, Scenario

FEWEST_DEATHS = 10
VARIANTS = {
    "uniform technology": {"technology": {"method": "uniform"}},
    "no risk adjustment": {"risks_off": RISKS},
    "smoking by stages": {"smoking": {"method": "stages"}},
}


def forecasts(
    world: World,
    coefficients: Coefficients,
    years: tuple[int, int],
    refusals: list[str],
    assumptions: dict | None = None,
) -> Iterator[Forecast]:
    settings = Assumptions.model_validate(assumptions or {})
    for code in world.codes:
        try:
            yield forecast_country(prepare(world, code, *years, coefficients, settings, Scenario()))
        except BlameError as error:
            refusals.append(str(error).replace(f"{world.folder}{os.sep}", ""))


def back_test(world: World) -> pd.DataFrame:
    """Absolute log errors in 2010 of forecasts from 2000, by country, sex, age band and cause.

    Cells are chosen on what was known in 2000: those with at least ten deaths then.
    """
    fitted = fit_coefficients(world, "The back-test's fit.", 1990, 2000)
    errors = []
    for forecast in forecasts(world, fitted, (2000, 2010), []):
        code, base = forecast.run.code, forecast.run.base
        earlier, later = observe(world, code, 1990), observe(world, code, 2010)
        rates = np.array([earlier.rates, base.rates, later.rates, forecast.rates[-1]])
        rates = np.concatenate([rates, rates.sum(axis=-1, keepdims=True)], axis=-1)
        past, start, actual, predicted = band_means(rates, base.population)
        people = np.add.reduceat(base.population, np.searchsorted(AGES, BANDS), axis=1)[..., None]
        scored = (start * people >= FEWEST_DEATHS) & (actual > 0)
        guesses = {
            "forecast": predicted,
            "no change": start,
            "constant trend": start * divide(start, past, otherwise=1),
        }
        cells = {name: np.abs(np.log(guess[scored] / actual[scored])) for name, guess in guesses.items()}
        causes = np.array([*CAUSES, "all_causes"])[np.nonzero(scored)[-1]]
        errors.append(pd.DataFrame({"country": code, "cause": causes, **cells}))
    return pd.concat(errors, ignore_index=True)


def score(errors: pd.DataFrame) -> pd.DataFrame:
    overall = errors[errors["cause"] != "all_causes"].assign(cause="15 causes")
    without_hiv = errors[~errors["cause"].isin(["all_causes", "hiv_aids"])].assign(cause="all but HIV")
    scores = pd.concat([overall, without_hiv, errors]).drop(columns="country").groupby("cause")
    return scores.mean().assign(cells=scores.size()).loc[["15 causes", "all but HIV", *CAUSES, "all_causes"]]


def expectancy_beside_un(world: World, results: Iterator[Forecast]) -> pd.DataFrame:
    """Life expectancy at birth, as the mean of the two sexes, by one life table from both sets of rates."""
    rows = {}
    for forecast in results:
        ours = life_expectancy(forecast.rates.sum(axis=-1))[..., 0].mean(axis=1)
        at = 2050 - int(forecast.run.years[0])
        un = life_expectancy(all_cause_rates(world, forecast.run.code, 2050))[:, 0].mean()
        rows[forecast.run.code] = {
            "income": forecast.run.income[0],
            "2010": ours[0],
            "2050": ours[at],
            "UN 2050": un,
            "gap": ours[at] - un,
            "2100": ours[-1],
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def show(title: str, table: pd.DataFrame, decimals: int) -> None:
    print(f"\n{title}\n{table.round(decimals).to_string()}")


def main() -> None:
    folder = os.environ.get("VIVARIUM_BLAME_DATA")
    if not folder:
        raise SystemExit("Set VIVARIUM_BLAME_DATA to the folder that holds world/.")
    started, refusals, sound = time.perf_counter(), [], 0
    world, shipped = World(Path(folder) / "world"), read_coefficients()
    for forecast in forecasts(world, shipped, (2010, 2100), refusals):
        rates = tabulate(forecast)["deaths"]["rate"]
        sound += bool(np.isfinite(rates).all() and (rates >= 0).all())
    seconds = time.perf_counter() - started
    print(f"{len(world.codes)} countries, 2010 to 2100, read and tabulated in {seconds:.0f} s")
    print(f"{sound} have finite, non-negative rates; {len(refusals)} are refused:", *refusals, sep="\n  ")

    errors = back_test(world)
    show(
        f"Back-test of {errors['country'].nunique()} countries: mean absolute log error in 2010",
        score(errors),
        3,
    )

    gaps = expectancy_beside_un(world, forecasts(world, shipped, (2010, 2100), [])).sort_values("gap")
    for name, assumptions in VARIANTS.items():
        varied = expectancy_beside_un(world, forecasts(world, shipped, (2010, 2100), [], assumptions))
        gaps[name] = varied["gap"]
    show(
        "Life expectancy, and the gap to the UN's in 2050",
        pd.concat([gaps[:6], gaps.loc[["NZL"]], gaps[-4:]]),
        1,
    )
    groups = pd.cut(gaps["income"], [0, 3_000, 15_000, np.inf], right=False)
    show("Mean by income in 2010", gaps.groupby(groups, observed=True).mean().drop(columns="income"), 1)
    print(f"\nMean gap {gaps['gap'].mean():.1f} years; mean absolute gap {gaps['gap'].abs().mean():.1f}")
    print("Lower in 2100 than in 2050:", *gaps.index[gaps["2100"] < gaps["2050"]])


if __name__ == "__main__":
    main()
