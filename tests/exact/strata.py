"""Strata: everything about a pair of twins' exposures that any rate depends on, year after year."""

from collections import defaultdict
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tests.exact.case import CategoricalRisk, category_and_years

BASELINE, SCENARIO = ARMS = 0, 1
PANEL_EDGES = (-6, -3.5, -2, -1, 0, 1, 2, 3.5, 6)
"""The standard normal scores that cut a continuous risk's ranks into panels, wherever else they are cut."""


class Strata(NamedTuple):
    """The strata at entry, or in one year.

    ``moves`` is the chance of being in each, by [stratum, earlier stratum]. Before entry there is only one.
    ``relative_risks`` are keyed by cause and rate, and are by [arm, stratum].
    """

    moves: sparse.csr_array
    relative_risks: dict


def strata_of(case, nodes):
    """The strata of all the risks together: at entry, and then in each year. Risks move independently."""
    no_risk = [Strata(sparse.csr_array([[1.0]]), {})] * (case.years + 1)
    by_risk = [
        _categorical(case, name) if isinstance(risk, CategoricalRisk) else _continuous(case, name, nodes)
        for name, risk in case.risks.items()
    ]
    return [reduce(_crossed, together) for together in zip(no_risk, *by_risk, strict=True)]


def _crossed(first, second):
    def crossed(key):
        a, b = (it.relative_risks.get(key, np.ones((2, it.moves.shape[0]))) for it in (first, second))
        return (a[:, :, None] * b[:, None, :]).reshape(2, -1)

    keys = {**first.relative_risks, **second.relative_risks}
    return Strata(sparse.kron(first.moves, second.moves, "csr"), {key: crossed(key) for key in keys})


def _categorical(case, name):
    """A categorical risk's strata. One is a history: the twins' pair of states in each year of the lag."""
    risk = case.risks[name]
    memory = 1 + max(effect.lag[1] for effect in risk.effects)

    def relative_risks(histories):
        return {
            (effect.cause, effect.rate): np.mean(
                [
                    [[effect.relative_risks.get(past[delay][arm], 1) for past in histories] for arm in ARMS]
                    for delay in range(effect.lag[0], effect.lag[1] + 1)
                ],
                axis=0,
            )
            for effect in risk.effects
        }

    histories = [((state, state),) * memory for state in risk.shares]
    shares = np.array(list(risk.shares.values()))
    yield Strata(sparse.csr_array(shares[:, None]), relative_risks(histories))

    for year in range(case.years):
        exposed = [(past[0][SCENARIO], share) for past, share in zip(histories, shares, strict=True)]
        rounds = [([], _rescaling(case, name, year, exposed)), _transitions(case, name, year)]
        places, moves = {}, defaultdict(float)
        for column, past in enumerate(histories):
            aged = tuple(_a_year_on(state, risk) if year else state for state in past[0])
            for pair, chance in _after_rounds(aged, rounds):
                moves[places.setdefault((pair, *past[:-1]), len(places)), column] += chance
        matrix = sparse.csr_array((list(moves.values()), tuple(zip(*moves, strict=True))))
        histories, shares = list(places), matrix @ shares
        yield Strata(matrix, relative_risks(histories))


def _a_year_on(state, risk):
    category, years = category_and_years(state)
    return (category, years + 1) if years is not None and (category, years + 1) in risk.shares else state


def _category(state):
    return category_and_years(state)[0]


def _first_state(category, risk):
    return category if category in risk.shares else (category, 0)


def _rescaling(case, name, year, exposed):
    """The scenario's moves when the prevalence of the category that people quit reaches a new low or high.

    A move is a category left, a state entered and a chance. ``exposed`` lists the scenario's states with
    their shares, had nobody died.
    """
    risk, levels = case.risks[name], [1, *case.multiplier(name, "prevalence")]
    level, lowest, highest = levels[year + 1], min(levels[: year + 1]), max(levels[: year + 1])
    if lowest <= level <= highest:
        return []
    current, former, _ = risk.transitions["cessation"]
    if level < lowest:
        return [(current, _first_state(former, risk), 1 - level / lowest)]
    share = sum(share for state, share in exposed if _category(state) == current)
    chance = (level / highest - 1) * share / (1 - share)
    return [
        (other, _first_state(current, risk), chance) for other in {*map(_category, risk.shares)} - {current}
    ]


def _transitions(case, name, year):
    """Each arm's moves by the table's transitions, which begin in the second year."""
    risk, moves = case.risks[name], ([], [])
    for transition, (source, target, chance) in sorted(risk.transitions.items()) if year else ():
        scale = case.multiplier(name, transition)[year]
        if case.changes(name, "prevalence") and target == risk.transitions["cessation"][0]:
            scale *= case.multiplier(name, "prevalence")[year]
        moves[BASELINE].append((source, _first_state(target, risk), chance))
        moves[SCENARIO].append((source, _first_state(target, risk), chance * scale))
    return moves


def _after_rounds(pair, rounds):
    """The pairs of states that twins reach, with their chances. Each round is one draw that both share."""
    if not rounds:
        yield pair, 1.0
        return
    bars = [_bar(state, moves) for state, moves in zip(pair, rounds[0], strict=True)]
    for low, high in pairwise(sorted({0.0, *(end for bar in bars for end, _ in bar)})):
        moved = tuple(next(state for end, state in bar if end >= high) for bar in bars)
        for reached, chance in _after_rounds(moved, rounds[1:]):
            yield reached, (high - low) * chance


def _bar(state, moves):
    """A person's moves laid end to end from 0, and then staying put: where each ends, and its state."""
    bar, end = [], 0.0
    for source, target, chance in moves:
        if source == _category(state):
            end += chance
            bar.append((end, target))
    assert end <= 1, f"The moves out of {state} pass certainty"
    return [*bar, (1.0, state)]


def _continuous(case, name, nodes):
    """A continuous risk's strata: ranks that people keep for life, at the nodes of a quadrature."""
    risk, changes = case.risks[name], case.changes(name, "exposure")
    mean, sd = case.yearly(risk.mean), case.yearly(risk.sd)
    if is_log := {"normal": False, "lognormal": True}[risk.distribution]:
        sd = np.sqrt(np.log(1 + (sd / mean) ** 2))
        mean = np.log(mean) - sd**2 / 2

    def scores_of(levels):
        """By [level, year]."""
        return (np.reshape(np.log(levels) if is_log else levels, (-1, 1)) - mean) / sd

    # A jump needs a cut wherever it falls in any year. A bend matters less, so every fifth year will do.
    jumps = [change[key] for change in changes for key in ("above", "below") if key in change]
    bends = [change[key] for change in changes for key in ("at_most", "at_least") if key in change]
    bends += [bound for effect in risk.effects for bound in (effect.minimum, effect.maximum)]
    bends += [bend - sum(change.get("shift", 0) for change in changes) for bend in bends]
    scores, shares = _quadrature([*scores_of(jumps).ravel(), *scores_of(bends)[:, ::5].ravel()], nodes)

    def relative_risks(year, has_begun):
        exposure = mean[year] + sd[year] * scores
        exposure = np.exp(exposure) if is_log else exposure
        found = {}
        for effect in risk.effects:
            felt = [year - delay if has_begun else -1 for delay in range(effect.lag[0], effect.lag[1] + 1)]
            changed = [_response(effect, _changed(case, changes, exposure, then)) for then in felt]
            found[effect.cause, effect.rate] = np.array([_response(effect, exposure), np.mean(changed, 0)])
        return found

    yield Strata(sparse.csr_array(shares[:, None]), relative_risks(0, has_begun=False))
    for year in range(case.years):
        yield Strata(sparse.csr_array(np.eye(len(scores))), relative_risks(year, has_begun=True))


def _quadrature(cuts, nodes):
    """Scores and their shares of a standard normal: Gauss-Legendre, with so many nodes between two cuts."""
    edges = np.unique(np.clip([*PANEL_EDGES, *cuts], PANEL_EDGES[0], PANEL_EDGES[-1]))
    points, weights = np.polynomial.legendre.leggauss(nodes)
    widths = np.diff(edges)[:, None]
    scores = edges[:-1, None] + widths * (points + 1) / 2
    shares = widths * weights * np.exp(-(scores**2) / 2)
    return scores.ravel(), shares.ravel() / shares.sum()


def _response(effect, exposure):
    held = exposure.clip(effect.minimum, effect.maximum)
    return effect.relative_risk ** ((held - effect.minimum) / effect.per)


def _changed(case, changes, unchanged, year):
    """Exposures after the changes of one year. Before the start there are none."""

    def after(
        exposure, shift=0, scale=1, at_least=None, at_most=np.inf, above=-np.inf, below=np.inf, **timing
    ):
        wanted = np.clip(exposure * scale + shift, at_least, at_most)
        reached = (unchanged > above) & (unchanged < below)
        return exposure + (wanted - exposure) * reached * case.progress(**timing)[year]

    return reduce(lambda exposure, change: after(exposure, **change), changes if year >= 0 else [], unchanged)
