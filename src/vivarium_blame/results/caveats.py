"""Caveats: what must stand beside the classical life table's answer, if it is known to be off."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from vivarium_blame.blame.engines import LIFETABLE, STRATIFIED
from vivarium_blame.epidemiology.measures import MEASURES
from vivarium_blame.results.economics import PLANE
from vivarium_blame.results.findings import Findings
from vivarium_blame.results.report.words import amount, listed, quoted
from vivarium_blame.store.summaries import NOTABLE_GAP, scenario_label


def classical_caveats(findings: Sequence[Findings], *, summed: bool) -> Iterator[str]:
    """A caveat for each scenario whose HALYs or net costs at central values differ between the life tables.

    If the populations are ``summed``, it is about their sum, as the answer is.
    """
    is_named = not summed and len({found.population for found in findings}) > 1
    answers: dict[str, list[Findings]] = defaultdict(list)
    for found in findings:
        where = f" in {found.record.labels.get(found.population, found.population)}" if is_named else ""
        answers[quoted(scenario_label(found.scenario, found.record.labels)) + where].append(found)
    for subject, parts in answers.items():
        if not all(part.central_totals for part in parts):
            continue
        classical, stratified = [], []
        for name in (name for name in PLANE if all(name in part.measures for part in parts)):
            ours, right = (
                sum(part.central_totals[it][name] for part in parts) for it in (LIFETABLE, STRATIFIED)
            )
            rounding = sum(part.draws[LIFETABLE].rounding[name] for part in parts)
            if abs(ours - right) > NOTABLE_GAP * abs(right) + rounding:
                currency = parts[0].record.settings["currency"] or ""
                classical.append(_effect(name, ours, currency))
                stratified.append(_effect(name, right, currency))
        if classical:
            yield (
                f"At central values, the classical life table finds that {subject} {listed(classical)}. The "
                f"stratified one, which is more exact, finds that it {listed(stratified)}. For results to "
                "quote, use --engine stratified."
            )


def _effect(name: str, blame: float, currency: str) -> str:
    measure = MEASURES[name]
    words = measure.wording.positive if blame * measure.wording.sign >= 0 else measure.wording.negative
    return words.format(amount(abs(blame), currency * measure.is_money))
