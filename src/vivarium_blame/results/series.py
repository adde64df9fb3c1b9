"""The jobs of one population and scenario, which are averaged, and the checks that they can be."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from vivarium_blame.blame.closed_form import ENGINE as LIFETABLE
from vivarium_blame.blame.estimate import cell_strata
from vivarium_blame.blame.ledger import Ledger
from vivarium_blame.blame.pairing import ENGINE as MICROSIM
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.io.nested import leaves
from vivarium_blame.model.settings import BASELINE
from vivarium_blame.results.pairs import Pair
from vivarium_blame.store.record import Record
from vivarium_blame.store.traits import SCENARIOS

ENGINES = (LIFETABLE, MICROSIM)
ALL_POPULATIONS = "all"
REPORTING = ("discount", "horizons", "age_groups", "willingness_to_pay")
"""The settings that shape the summaries, and so must be the same in all scenarios and populations."""

# The inputs' fingerprint stands for their place, and the settings with their defaults for the blame section.
_FREE_TO_DIFFER = (
    "blame.",
    "input_data.",
    "output_data.",
    "randomness.additional_seed",
    "randomness.random_seed",
    "run_configuration.",
)
_APART = "Report them separately, or run them again from one model."


@dataclass(frozen=True)
class ScenarioJobs:
    """Pairs in order of draw and seed, and what the first of them says about them all.

    Attributes
    ----------
    traits
        What its jobs must share, by the name that a user knows it by.
    rows
        Its share of the blame table.
    baseline
        The name of its baseline, which is shared by the scenarios of a population that have the same one.
    """

    pairs: list[Pair]
    engines: list[str]
    record: Record
    traits: dict[str, Any]
    rows: int
    baseline: str

    @property
    def population(self) -> str:
        return self.pairs[0].population

    @property
    def scenario(self) -> str:
        return self.pairs[0].scenario

    def draws(self) -> dict[int | None, list[Pair]]:
        return {draw: list(pairs) for draw, pairs in groupby(self.pairs, lambda job: job.input_draw)}

    def read(self, job: Pair) -> Record:
        record = Record.read(job.path)
        _refuse_unlike(self.pairs[0], self.traits, job, _traits(record), "cannot be averaged")
        return record


def arrange(pairs: Sequence[Pair], engines: Collection[str], by: Collection[str]) -> list[ScenarioJobs]:
    """Sort pairs into series. This reads one job of each; the rest are checked as they are read."""
    refuse(f"There is no engine '{e}'. {suggest(e, ENGINES)}" for e in engines if e not in ENGINES)
    refuse(_problems(pairs))
    ordered = sorted(pairs, key=lambda job: (*_label(job), job.input_draw or 0, job.random_seed))
    found: list[ScenarioJobs] = []
    for _, jobs in groupby(ordered, _label):
        found.append(_series(list(jobs), engines, by, found))
    return found


def _label(job: Pair) -> tuple[str, str]:
    return job.population, job.scenario


def _problems(pairs: Sequence[Pair]) -> Iterator[str]:
    if not pairs:
        yield "There is no scenario to report. Run one besides the baseline."
    populations = {job.population for job in pairs}
    if len(populations) > 1 and ALL_POPULATIONS in populations:
        yield f"'{ALL_POPULATIONS}' names the sum of the populations. Give blame.population another name."
    if any(job.scenario == BASELINE for job in pairs):
        yield f"A scenario cannot be named '{BASELINE}'. Give it another name."
    counts = Counter((*_label(job), job.input_draw, job.random_seed) for job in pairs)
    for (population, scenario, draw, seed), count in counts.items():
        if count > 1:
            yield (
                f"Scenario '{scenario}' of '{population}' has {count} jobs for draw {draw} and seed {seed}. "
                "Give each once; if they are different populations, name them with blame.population."
            )
    central = {_label(job) for job in pairs if job.input_draw is None}
    for population, scenario in sorted(
        central & {_label(job) for job in pairs if job.input_draw is not None}
    ):
        yield (
            f"Scenario '{scenario}' of '{population}' has jobs with central values and with input draws, "
            "which cannot be averaged. Report them separately."
        )


def _series(
    pairs: list[Pair], wanted: Collection[str], by: Collection[str], earlier: list[ScenarioJobs]
) -> ScenarioJobs:
    first, record = pairs[0], Record.read(pairs[0].path)
    name = f"Scenario '{first.scenario}' of '{first.population}'"
    if MICROSIM in wanted and len({job.baseline is None for job in pairs}) > 1:
        raise BlameError(f"{name} has a microsimulation in only some of its jobs. {_APART}")
    rows: dict[str, int] = {}
    if LIFETABLE in wanted and record.closed_form:
        rows[LIFETABLE] = len({job.input_draw for job in pairs}) * record.closed_form.keep(by).blame.size
    if MICROSIM in wanted and first.baseline and record.ledger:
        rows[MICROSIM] = len(pairs) * _rows(record.ledger, by)
    if not rows:
        raise BlameError(
            f"{name} has no results from the engine {' or '.join(wanted)}. The life table needs a model of "
            "tables, and the microsimulation needs a run of the baseline."
        )
    traits = _traits(record)
    if earlier:
        keys = ["years", *(f"blame.{key}" for key in REPORTING)]
        its, theirs = ({key: found[key] for key in keys} for found in (earlier[0].traits, traits))
        _refuse_unlike(earlier[0].pairs[0], its, first, theirs, "cannot be reported together")
    return ScenarioJobs(
        pairs=pairs,
        engines=list(rows),
        # Its arrays would otherwise be held for every scenario at once.
        record=replace(record, ledger=None, closed_form=None, reservations=None),
        traits=traits,
        rows=sum(rows.values()),
        baseline=_name_baseline(first, traits, earlier),
    )


def _rows(ledger: Ledger, by: Collection[str]) -> int:
    strata = cell_strata(ledger.grid)
    cells = len(set(zip(*(strata[name] for name in by), strict=True))) or 1
    diseases = len(ledger.causes) + (not ledger.closed) + (ledger.own_cost is not None)
    return len(ledger.measures) * diseases * cells


def _traits(record: Record) -> dict[str, Any]:
    keys = {".".join(path): value for path, value in leaves(record.model.get("configuration", {}))}
    chosen = f"{SCENARIOS}{keys.get('intervention.scenario')}."
    traits = {"inputs": record.fingerprint.get("inputs") or keys.get("input_data.artifact_path")}
    if found := record.closed_form or record.ledger:
        years = found.grid.years if isinstance(found, Ledger) else found.years
        traits |= {"years": [int(years[0]), int(years[-1])], "measures": found.measures}
    traits |= {f"blame.{key}": value for key, value in record.settings.items() if key != "run_baseline"}
    traits |= {
        key: value
        for key, value in keys.items()
        if key.startswith(chosen) or not key.startswith((*_FREE_TO_DIFFER, SCENARIOS))
    }
    return traits | {"components": record.model.get("components")}


def _refuse_unlike(one: Pair, its: dict[str, Any], other: Pair, theirs: dict[str, Any], what: str) -> None:
    if its != theirs:
        key = next(key for key in its | theirs if its.get(key, ...) != theirs.get(key, ...))
        raise BlameError(
            f"{one.path} and {other.path} {what}: they differ in {key} "
            f"({its.get(key)} and {theirs.get(key)}). {_APART}"
        )


def _name_baseline(first: Pair, traits: dict[str, Any], earlier: list[ScenarioJobs]) -> str:
    siblings = [series for series in earlier if series.population == first.population]
    for series in siblings:
        same_job = first.baseline is not None and any(job.baseline == first.baseline for job in series.pairs)
        if same_job or _without_intervention(series.traits) == _without_intervention(traits):
            return series.baseline
    return f"{BASELINE} of {first.scenario}" if siblings else BASELINE


def _without_intervention(traits: dict[str, Any]) -> dict[str, Any]:
    switches = {".".join(path) for path, _ in leaves(traits["blame.baseline"])}
    return {k: v for k, v in traits.items() if k not in switches and not k.startswith("intervention.")}
