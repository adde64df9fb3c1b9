"""What matters most: the share of a result's variance between draws that each uncertain input explains.

The result is regressed on all the inputs at once. An input that varies by age or sex enters as its leading
principal components.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from vivarium_blame.epidemiology.measures import EXPENDITURE, HALYS, MEASURES
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.results.draws import Draws
from vivarium_blame.results.intervals import LIMITS, view_order

UNEXPLAINED, NET_BENEFIT = "unexplained", "net_monetary_benefit"
TOGETHER = " + "
SPARE_DRAWS = 20
"""The regression needs this many more draws than there are inputs."""
DRAWS_PER_TERM = 3
SMALLEST_COMPONENT = 1e-3
"""Against an input's first. Below this it may be the rounding of the stored values."""
ALIKE = 0.6
"""Inputs whose draws are this closely correlated, beyond chance, cannot be told apart."""


def draws_needed(draws: Draws) -> int:
    """The fewest input draws from which the inputs can be ranked."""
    return len(draws.inputs) + SPARE_DRAWS


def sensitivity(draws: Draws, willingness_to_pay: float | None) -> pd.DataFrame | None:
    """For the total of each measure and view, the inputs from the most important down."""
    if not draws.inputs or len(draws.numbers) < draws_needed(draws):
        return None
    totals = {name: draws.total(name) for name in draws.mean.measures if not MEASURES[name].is_direct}
    if willingness_to_pay is not None and EXPENDITURE.name in totals:
        totals[NET_BENEFIT] = willingness_to_pay * totals[HALYS.name] - totals[EXPENDITURE.name]
    results = [(view, measure) for view in view_order(draws.mean) for measure in totals]
    values = np.column_stack([totals[measure][:, view] for view, measure in results])
    keys = pd.DataFrame(
        [(measure, draws.mean.horizon[view], draws.mean.discounted[view]) for view, measure in results],
        columns=["measure", "horizon", "discounted"],
    )
    table = explain(draws.inputs, values).join(keys, on="result")
    return table.assign(**draws.labels) if len(table) else None


def explain(inputs: Mapping[str, np.ndarray], results: np.ndarray) -> pd.DataFrame:
    """Share the variance of ``results``, by [draw, result], among ``inputs``, each by [draw, part].

    Returns
    -------
    For each ``result`` that varies and each ``input``: its ``share``, and the result ``at_low`` and
    ``at_high`` values of it, with the others at their means.
    """
    count, mean = len(results), results.mean(0)
    terms = _terms(inputs, count)
    design = np.column_stack([np.ones(count), *terms.values()])
    inverse = np.linalg.pinv(design)
    slopes = inverse @ (results - mean)
    residual = ((results - mean - design @ slopes) ** 2).sum(0) / (count - design.shape[1])

    variances, ends, first = [], [], 1
    for own in terms.values():
        columns = slice(first, first := first + own.shape[1])
        effect = own @ slopes[columns]
        # Terms fit some of the residual by chance, so take off what they are expected to.
        by_chance = residual * (inverse[columns] ** 2).sum()
        variances.append(np.maximum((effect**2).sum(0) - by_chance, 0) / (count - 1))
        limits = np.quantile(effect, LIMITS, axis=0)
        ends.append(mean + np.where(slopes[columns][0] < 0, limits[::-1], limits))
    variance = np.array([*variances, residual])
    low, high = np.array([*ends, np.full((2, len(mean)), np.nan)]).transpose(1, 0, 2)
    row, result = np.indices(variance.shape).reshape(2, -1)
    table = pd.DataFrame(
        {
            "result": result,
            "input": np.array([*terms, UNEXPLAINED])[row],
            "share": ratio(variance, variance.sum(0)).ravel(),
            "at_low": low.ravel(),
            "at_high": high.ravel(),
        }
    )
    order = np.lexsort((-table["share"], row == len(terms), result))
    varies = np.ptp(results, axis=0) > 1e-9 * np.abs(mean)
    return table.iloc[order[varies[result[order]]]]


def _terms(inputs: Mapping[str, np.ndarray], count: int) -> dict[str, np.ndarray]:
    """Each input's columns in the regression. Those that move together are joined."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    own = {name: found for name in sorted(inputs) if (found := _components(inputs[name])).size}
    if not own:
        return {}
    leading = np.array([found[:, 0] for found in own.values()])
    beyond_chance = np.tanh(np.arctanh(ALIKE) + 2 / np.sqrt(count - 3))
    groups, group = connected_components(np.abs(leading @ leading.T) > beyond_chance)
    terms = {}
    for names in (np.array(list(own))[group == number] for number in range(groups)):
        scaled = [inputs[name] / np.linalg.norm(inputs[name] - inputs[name].mean(0)) for name in names]
        terms[TOGETHER.join(names)] = _components(np.hstack(scaled))
    room = max(count // DRAWS_PER_TERM, len(terms))
    most = max(found.shape[1] for found in terms.values())
    while sum(min(found.shape[1], most) for found in terms.values()) > room:
        most -= 1
    return {name: found[:, :most] for name, found in terms.items()}


def _components(values: np.ndarray) -> np.ndarray:
    """Principal components of unit length, by [draw, component]. The first rises with the values."""
    centred = values - values.mean(0, dtype=float)
    centred[:, np.ptp(values, axis=0) == 0] = 0
    scores, sizes, loadings = np.linalg.svd(centred, full_matrices=False)
    return (scores * np.where(loadings.sum(1) < 0, -1, 1))[:, sizes > SMALLEST_COMPONENT * sizes[0]]
