"""The notes and warnings that go with the results."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.blame.comparison import FEWEST_SIMULANTS
from vivarium_blame.blame.outcome import INTERVENTION
from vivarium_blame.model.settings import BASELINE
from vivarium_blame.results.draws import Draws
from vivarium_blame.results.gathering import Findings
from vivarium_blame.results.series import ALL_POPULATIONS, MICROSIM, ScenarioJobs

ENOUGH_DRAWS = 100
"""With fewer, the outer percentiles rest on a draw or two."""


def notes(findings: Sequence[Findings], *, summed: bool) -> list[str]:
    """What was assumed, and what the intervals cover."""
    said = [[*found.notes.sentences, *_on_intervals(found.draws.values())] for found in findings]
    if not summed:
        return list(_attributed(findings, said))
    return [
        *_attributed(findings, said),
        f"Population '{ALL_POPULATIONS}' is the sum of the others within each draw. It takes them not to "
        "overlap, and counts an intervention's own cost in full for each.",
    ]


def warnings(findings: Sequence[Findings], comparison: pd.DataFrame) -> list[str]:
    """What to look into before quoting the results."""
    wrong = set(
        comparison.loc[comparison["verdict"] == "disagrees", ["population", "scenario"]].itertuples(
            index=False, name=None
        )
    )
    said = [[*found.warnings.sentences, *_on_few_draws(found)] for found in findings]
    for found, sentences in zip(findings, said, strict=True):
        if (found.series.population, found.series.scenario) in wrong:
            sentences.append("The engines disagree, for no known reason. See comparison.csv.")
    return [*_attributed(findings, said), *_on_unlike_runs(findings)]


def _on_intervals(engines: Collection[Draws]) -> Iterator[str]:
    for draws in engines:
        if (count := len(draws.numbers)) > 1:
            yield (
                f"Values are means of {count:,} input draws, and intervals run from their 2.5th to their "
                "97.5th percentile."
            )
        else:
            (number,) = draws.numbers
            source = "the inputs' central values" if number is None else f"input draw {number} alone"
            yield f"Results rest on {source}, so they leave out uncertainty in the inputs."
        if draws.engine != MICROSIM:
            continue
        if count > 1:
            yield "The microsimulation's intervals also hold each draw's Monte Carlo error."
        else:
            yield "The microsimulation's 95% intervals show Monte Carlo error only."
        if thin := _thin(draws, engines):
            yield (
                f"The microsimulation's results rest on fewer than {FEWEST_SIMULANTS} simulants for "
                f"{', '.join(thin)}. Their errors are understated, and a small effect may show as 0. "
                "More simulants or seeds mend that."
            )


def _thin(microsim: Draws, engines: Collection[Draws]) -> list[str]:
    """The diseases that either engine blames for something over the whole run, on too few simulants."""
    whole_run = microsim.horizon.argmax()
    blamed = {
        (draws.measures[measure], draws.diseases[disease])
        for draws in engines
        for measure, disease in np.argwhere(draws.values[:, whole_run, :, :-1].any(0))
    }
    few = np.argwhere(microsim.checks["simulants"][whole_run, :, :-1] < FEWEST_SIMULANTS)
    thin = blamed & {(microsim.measures[measure], microsim.diseases[disease]) for measure, disease in few}
    return sorted({disease for _, disease in thin} - {INTERVENTION})


def _on_few_draws(found: Findings) -> Iterator[str]:
    if 1 < (count := len(found.series.draws())) < ENOUGH_DRAWS:
        yield (
            f"With only {count} input draws, an interval rests on the few most extreme, and is likely to be "
            f"too narrow. Use {ENOUGH_DRAWS} draws or more for a 95% interval to quote."
        )


def _attributed(findings: Sequence[Findings], said: list[list[str]]) -> Iterator[str]:
    """Each sentence once, with the populations or scenarios that it is about unless it is about all."""
    everyone = [found.series for found in findings]
    sources: dict[str, list[ScenarioJobs]] = defaultdict(list)
    for series, sentences in zip(everyone, said, strict=True):
        for sentence in dict.fromkeys(sentences):
            sources[sentence].append(series)
    for sentence, some in sources.items():
        populations = dict.fromkeys(one.population for one in some)
        if len(some) == len(everyone):
            yield sentence
        elif len(some) == sum(one.population in populations for one in everyone):
            yield f"{', '.join(populations)}: {sentence}"
        else:
            yield f"{', '.join(_name(one, everyone) for one in some)}: {sentence}"


def _name(series: ScenarioJobs, everyone: list[ScenarioJobs]) -> str:
    alone = all(other.population == series.population for other in everyone)
    return series.scenario if alone else f"{series.scenario} ({series.population})"


def _on_unlike_runs(findings: Sequence[Findings]) -> Iterator[str]:
    everyone = [found.series for found in findings]
    firsts: dict[str, ScenarioJobs] = {}
    definitions: dict[str, dict[str, Any]] = {}
    for series in everyone:
        name, first = _name(series, everyone), firsts.setdefault(series.population, series)
        if series.baseline != BASELINE:
            yield (
                f"Scenario {name} differs from {first.scenario} in more than its intervention. Its baseline "
                f"is '{series.baseline}', and the scenarios are not ranked against each other."
            )
        if series.draws().keys() != first.draws().keys():
            yield (
                f"Scenarios {name} and {first.scenario} have different input draws, so their means differ by "
                "chance as well. They are ranked on the draws that all scenarios have, if any."
            )
        definition = {key: value for key, value in series.traits.items() if key.startswith("intervention.")}
        if definitions.setdefault(series.scenario, definition) != definition:
            yield f"Scenario '{series.scenario}' is defined differently in different populations."
    if len(versions := set().union(*(found.versions for found in findings))) > 1:
        yield f"The jobs were run by different releases of vivarium_blame: {', '.join(sorted(versions))}."
