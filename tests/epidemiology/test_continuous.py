"""The integrals over a continuous exposure, against closed forms and adaptive quadrature."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from vivarium_blame.epidemiology.distributions import FAMILIES, Distribution
from vivarium_blame.epidemiology.exposure_changes import ExposureChange, changed, corners_with
from vivarium_blame.epidemiology.responses import Curve, LogLinear

ROW = np.zeros(1, int)


def one(value):
    return np.array([value], float)


def distribution(family, mean, sd):
    return Distribution(np.array([FAMILIES.index(family)]), one(mean), one(sd))


def in_scipy(family, mean, sd):
    variance = np.log1p((sd / mean) ** 2)
    return {
        "normal": stats.norm(mean, sd),
        "lognormal": stats.lognorm(variance**0.5, scale=mean * np.exp(-variance / 2)),
        "gamma": stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
    }[family]


def change(kind, size, progress=1, **levels):
    return ExposureChange(kind, one(size), one(progress), **levels)


def log_linear(slope, low=-np.inf, high=np.inf):
    return LogLinear(one(slope), one(0), one(low), one(high))


def curve(points, values):
    return Curve(np.array(points, float), np.array([values], float), one(-np.inf), one(np.inf))


def mean_risk(exposures, response, *changes):
    """Against an exposure of 0, or the minimum."""
    nodes, weights = exposures.quadrature(corners_with(changes, response.corners(ROW)))
    return (weights * response.relative_risk(ROW, changed(nodes, changes))).sum()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("mean", "sd"), [(27, 5), (140, 0.1), (2, 3), (5, 0)])
def test_a_distribution_has_its_mean_and_sd(family, mean, sd):
    nodes, weights = distribution(family, mean, sd).quadrature(np.empty((0, 1)))
    assert (weights * nodes).sum() == pytest.approx(mean, rel=1e-7)
    assert (weights * (nodes - mean) ** 2).sum() == pytest.approx(sd**2, rel=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("mean", "sd"), [(27, 5), (2, 3)])
def test_people_have_the_exposure_of_their_rank(family, mean, sd):
    ranks = np.linspace(0.001, 0.999, 57)
    ours = distribution(family, mean, sd).quantile(np.zeros(57, int), stats.norm.ppf(ranks))
    np.testing.assert_allclose(ours, in_scipy(family, mean, sd).ppf(ranks), rtol=1e-4)


@pytest.mark.parametrize("slope", [-0.3, 0.02, 0.3])
@pytest.mark.parametrize("scale", [1, 0.8])
def test_the_normals_moment_generating_function(slope, scale):
    found = mean_risk(distribution("normal", 27, 5), log_linear(slope), change("scale", scale))
    assert found == pytest.approx(np.exp(27 * slope * scale + (5 * slope * scale) ** 2 / 2), rel=1e-7)


@pytest.mark.parametrize(
    ("mean", "sd", "slope"), [(9, 3, 0.2), (9, 3, -0.5), (10, 20, 0.005), (10, 20, -0.05)]
)
def test_the_gammas_moment_generating_function(mean, sd, slope):
    found = mean_risk(distribution("gamma", mean, sd), log_linear(slope), change("shift", 1))
    assert found == pytest.approx(np.exp(slope) * (1 - slope * sd**2 / mean) ** -((mean / sd) ** 2), rel=1e-6)


@pytest.mark.parametrize("shift", [0, -1, -7.5])
def test_a_normal_with_a_floor_and_a_cap(shift):
    mean, sd, slope, low, high = 27 + shift, 5, 0.15, 21, 35
    plain, tilted = stats.norm(mean, sd), stats.norm(mean + slope * sd**2, sd)
    between = np.exp(slope * (mean - low) + (slope * sd) ** 2 / 2) * (tilted.cdf(high) - tilted.cdf(low))
    expected = plain.cdf(low) + between + np.exp(slope * (high - low)) * plain.sf(high)
    found = mean_risk(distribution("normal", 27, sd), log_linear(slope, low, high), change("shift", shift))
    assert found == pytest.approx(expected, rel=1e-8)


def test_a_lognormal_with_a_j_shaped_curve():
    """A curve is a sum of hinges, and a lognormal's mean excess over a level is Black's formula."""
    sigma = np.log1p((5 / 27) ** 2) ** 0.5

    def excess(level):
        score = np.log(27 / level) / sigma + sigma / 2
        return 27 * stats.norm.cdf(score) - level * stats.norm.cdf(score - sigma)

    expected = 1.5 - 0.1 * (excess(17) - excess(22)) + 0.05 * (excess(22) - excess(40))
    found = mean_risk(distribution("lognormal", 27, 5), curve([17, 22, 40], [1.5, 1, 1.9]))
    assert found == pytest.approx(expected, rel=1e-8)


CHANGES = st.builds(
    lambda kind, progress, levels: change(*kind, progress, **levels),
    st.one_of(
        st.tuples(st.just("shift"), st.floats(-6, 6)),
        st.tuples(st.just("scale"), st.sampled_from([0, 0.5, 0.93, 1.2])),
        st.tuples(st.sampled_from(["at_most", "at_least"]), st.floats(18, 35)),
    ),
    st.sampled_from([0.3, 1]),
    st.sampled_from([{}, {"above": 25}, {"below": 24}, {"above": 23, "below": 30}]),
)


@given(
    st.sampled_from(FAMILIES),
    st.sampled_from([2, 6, 15]),
    st.sampled_from([log_linear(0.14, 21, 50), log_linear(-0.1, 5, 30), curve([17, 22, 40], [1.5, 1, 1.9])]),
    st.lists(CHANGES, min_size=1, max_size=3),
)
def test_any_changes_against_a_fine_grid(family, sd, response, changes):
    """The grid knows nothing of corners, and is cut only where a change makes a jump."""
    reference, expected = in_scipy(family, 27, sd), 0
    for low, high in pairwise([reference.ppf(1e-13), 23, 24, 25, 30, 80, max(reference.isf(1e-13), 81)]):
        grid = np.linspace(low + 1e-10, high - 1e-10, 8001)
        risks = response.relative_risk(ROW, changed(grid[:, None], changes))[:, 0]
        expected += integrate.simpson(risks * reference.pdf(grid), x=grid)
    assert mean_risk(distribution(family, 27, sd), response, *changes) == pytest.approx(expected, rel=1e-5)


def test_changes_act_in_order_on_those_whose_baseline_qualifies():
    people = np.array([[20.0], [25.5], [40.0]])
    changes = [change("shift", -1, above=25), change("at_most", 30, 0.5), change("scale", 2, below=25)]
    assert changed(people, changes).ravel().tolist() == [40, 24.5, 34.5]
