"""Splitting ledgers by a model's own stratifications, so that each cohort holds one category of each."""

from dataclasses import replace

import numpy as np

from vivarium_blame.blame.grid import Grid
from vivarium_blame.blame.ledger import PERSON, Ledger, Stratification
from vivarium_blame.errors import BlameError

MOST_COHORTS = np.iinfo(PERSON["cohort"]).max


def as_in_baseline(baseline: Ledger, scenario: Ledger, here: np.ndarray, there: np.ndarray) -> Ledger:
    """The scenario with each twin in their categories of the baseline, so that each stratum adds up.

    It is the very same ledger if no twin's category differs.
    """
    changed = {}
    for name, own in scenario.stratifications.items():
        theirs = baseline.stratifications[name]
        if theirs.categories != own.categories:
            raise BlameError(f"blame.by: the categories of '{name}' must be the same in every scenario.")
        codes = own.codes.copy()
        codes[there] = theirs.codes[here]
        if (codes != own.codes).any():
            changed[name] = Stratification(own.categories, codes)
    return replace(scenario, stratifications=scenario.stratifications | changed) if changed else scenario


def stratify(*ledgers: Ledger) -> list[Ledger]:
    """The ledgers with a cohort for each combination of categories that any of them has in a cohort."""
    first = ledgers[0]
    if not first.stratifications:
        return list(ledgers)
    keys = [
        [ledger.people["cohort"], *(ledger.stratifications[name].codes for name in first.stratifications)]
        for ledger in ledgers
    ]
    (cohort, *codes), split = np.unique(np.concatenate(keys, axis=1), axis=1, return_inverse=True)
    if len(cohort) > MOST_COHORTS:
        raise BlameError(
            f"blame.by splits the cohorts into {len(cohort):,} parts, and the limit is {MOST_COHORTS:,}. "
            "List fewer stratifications."
        )
    categories = {
        name: np.array(own.categories)[code]
        for (name, own), code in zip(first.stratifications.items(), codes, strict=True)
    }
    splits = np.split(split.ravel(), np.cumsum([len(ledger.people) for ledger in ledgers])[:-1])
    stratified = []
    for ledger, own_split in zip(ledgers, splits, strict=True):
        people, old = ledger.people.copy(), ledger.grid
        people["cohort"] = own_split
        grid = Grid(old.years, old.sex[cohort], old.year_of_birth[cohort], old.present[:, cohort], categories)
        stratified.append(replace(ledger, grid=grid, people=people, scale=ledger.scale[cohort]))
    return stratified
