"""The notes and warnings that go with the results."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.blame.comparison import FAILING
from vivarium_blame.blame.engines import LIFETABLE, MICROSIM, STRATIFIED
from vivarium_blame.blame.estimate import INTERVENTION
from vivarium_blame.blame.unknown_errors import FEWEST_SIMULANTS
from vivarium_blame.results.draws import ALL_POPULATIONS, Draws
from vivarium_blame.results.findings import Findings
from vivarium_blame.results.report.verdict import verdict
from vivarium_blame.results.report.words import disease_name
from vivarium_blame.results.sensitivity import draws_needed
from vivarium_blame.wording import attributed

ENOUGH_DRAWS = 100
"""With fewer, the outer percentiles rest on a draw or two."""


def notes(findings: Sequence[Findings], *, summed: bool) -> list[str]:
    """The notes: what was assumed, and what the intervals cover."""
    said = _attributed({it: [*it.notes.sentences, *_on_intervals(it), *_on_drivers(it)] for it in findings})
    if not summed:
        return said
    if are_one_model(findings):
        return [
            *said,
            f"Population '{ALL_POPULATIONS}' is the sum of the groups within each draw. An intervention's "
            "fixed cost counts once, and is shared among the people whom it reaches.",
        ]
    return [
        *said,
        f"Population '{ALL_POPULATIONS}' is the sum of the others within each draw. It takes them not to "
        "overlap, and counts an intervention's own cost in full for each.",
    ]


def warnings(findings: Sequence[Findings], comparison: pd.DataFrame) -> list[str]:
    """The warnings: what to look into before quoting the results."""
    said = {
        found: [*found.warnings.sentences, *_on_few_draws(found), *_on_lacking_draws(found)]
        for found in findings
    }
    for found, sentences in said.items():
        is_own = (comparison["population"] == found.population) & (comparison["scenario"] == found.scenario)
        if comparison.loc[is_own, "verdict"].isin(FAILING).any():
            said_of_gap = [verdict(comparison[is_own], found.record.labels, found.draws), *found.unmeasured]
            sentences.append(" ".join([*said_of_gap, "See comparison.csv."]))
    return [*_attributed(said), *_on_unlike_runs(findings), *_on_groups(findings)]


def missing_groups(findings: Sequence[Findings]) -> list[str]:
    """The groups that the model has, and that were not run."""
    populations = {found.population for found in findings}
    return sorted({group for found in findings for group in found.record.groups} - populations)


def are_one_model(findings: Sequence[Findings]) -> bool:
    """Whether the populations are groups that were made from the same inputs."""
    kinds = {(found.record.fingerprint["inputs"], *found.record.groups) for found in findings}
    return len(kinds) == 1 and bool(findings[0].record.groups)


def _on_groups(findings: Sequence[Findings]) -> Iterator[str]:
    if missing := missing_groups(findings):
        yield (
            f"These groups were not run, so there is no sum and no inequality: {', '.join(missing)}. "
            "To run them all, leave out blame.group."
        )
    elif any(found.record.groups for found in findings) and not are_one_model(findings):
        yield "inequality.csv is empty, as these are not the groups of one set of inputs. Report each apart."


def _on_intervals(found: Findings) -> Iterator[str]:
    engines = found.draws.values()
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
        if thin := [disease_name(name, found.record.labels) for name in _thin(draws, engines)]:
            yield (
                f"The microsimulation's results rest on fewer than {FEWEST_SIMULANTS} simulants for "
                f"{', '.join(thin)}. They have no intervals, and a small effect may show as 0. "
                "Use more simulants or seeds."
            )


def _on_drivers(found: Findings) -> Iterator[str]:
    """Why blame by change, or what matters most, is missing."""
    for draws in found.draws.values():
        if any(np.isnan(part).any() for part in (draws.mean.by_change or {}).values()):
            yield "by_change.csv is blank, since some of the changes are impossible without the others."
        if draws.inputs and 1 < len(draws.numbers) < (needed := draws_needed(draws)):
            yield f"To rank the uncertain inputs in sensitivity.csv, run at least {needed} input draws."


def _thin(microsim: Draws, engines: Collection[Draws]) -> list[str]:
    """The diseases that either engine blames for something over the whole run, on too few simulants."""
    mean, whole_run = microsim.mean, microsim.mean.horizon.argmax()
    blamed = {
        (draws.mean.measures[measure], draws.mean.diseases[disease])
        for draws in engines
        for measure, disease in np.argwhere(draws.by_draw["value"][:, whole_run, :, :-1].any(0))
    }
    few = np.argwhere(mean.sums["simulants"][whole_run, :, :-1] < FEWEST_SIMULANTS)
    thin = blamed & {(mean.measures[measure], mean.diseases[disease]) for measure, disease in few}
    return sorted({disease for _, disease in thin} - {INTERVENTION})


def _on_lacking_draws(found: Findings) -> Iterator[str]:
    if found.solved[STRATIFIED] and STRATIFIED not in found.draws and LIFETABLE in found.draws:
        yield (
            "The stratified life table is left out of the summaries, as some draws lack it. Their first job "
            "is from an earlier release, or is missing. To have it, run those draws again."
        )


def _on_few_draws(found: Findings) -> Iterator[str]:
    if 1 < (count := len(found.seeds)) < ENOUGH_DRAWS:
        yield (
            f"With only {count} input draws, an interval rests on the few most extreme, and is likely to be "
            f"too narrow. Use {ENOUGH_DRAWS} draws or more for a 95% interval to quote."
        )


def _attributed(said: dict[Findings, list[str]]) -> list[str]:
    """Each sentence once, with the populations or scenarios that it is about unless it is about all."""

    def naming(some: list[Findings]) -> str:
        populations = {one.population: _population(one) for one in some}
        if len(some) == sum(one.population in populations for one in said):
            return ", ".join(populations.values())
        return ", ".join(_name(one, said) for one in some)

    return attributed(said, naming)


def _name(found: Findings, findings: Collection[Findings]) -> str:
    alone = all(other.population == found.population for other in findings)
    return found.scenario if alone else f"{found.scenario} ({_population(found)})"


def _population(found: Findings) -> str:
    return found.record.labels.get(found.population, found.population)


def _on_unlike_runs(findings: Sequence[Findings]) -> Iterator[str]:
    firsts: dict[str, Findings] = {}
    interventions: dict[str, dict[str, Any]] = {}
    for found in findings:
        name, first = _name(found, findings), firsts.setdefault(found.population, found)
        if not found.is_rival:
            yield (
                f"Scenario {name} differs from {first.scenario} in more than its intervention. Its baseline "
                f"is '{found.baseline}', and the scenarios are not ranked against each other."
            )
        if found.seeds.keys() != first.seeds.keys():
            yield (
                f"Scenarios {name} and {first.scenario} have different input draws, so their means differ by "
                "chance as well. They are ranked on the draws that all scenarios have, if any."
            )
        own = {key: value for key, value in found.definition if key.startswith("intervention.")}
        if interventions.setdefault(found.scenario, own) != own:
            yield f"Scenario '{found.scenario}' is defined differently in different populations."
    if len(versions := set().union(*(found.versions for found in findings))) > 1:
        yield f"The jobs were run by different releases of vivarium_blame: {', '.join(sorted(versions))}."
