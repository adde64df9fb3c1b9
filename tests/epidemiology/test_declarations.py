"""A kind of disease and a measure that no engine has heard of work in both life tables. All is synthetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from tests import toy
from vivarium_blame.epidemiology.courses import follow_diseases
from vivarium_blame.epidemiology.diseases import BACKGROUND, DEAD, Disease, Kind, Transition, YearValue
from vivarium_blame.epidemiology.measures import DEATHS, DISABILITY, HALYS, PERSON_YEARS, Measure
from vivarium_blame.epidemiology.rows import Rows
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.classical import ClassicalTable, Shifts, baseline_table
from vivarium_blame.lifetable.stratified.table import solve_stratified

YLDS = Measure("ylds", HALYS.wording, living=DISABILITY)
STAGED = Kind(
    states=("well", "early", "late"),
    transitions=(
        Transition("onset", 0, 1, "onset"),
        Transition("progression", 1, 2, "progression"),
        Transition("fatality", 2, DEAD, "fatality"),
    ),
    year_values=(YearValue(DISABILITY, "weight", ((0, 0, 0.5), (0, 0, 0.5), (0.5, 0.5, 1))),),
    prevalences=("early", "late"),
)
ROWS = Rows(np.arange(2000, 2010), np.zeros(1, int), np.array([60]), 100)


def both_tables(world, measures):
    classical = ClassicalTable(baseline_table(world), world.baseline.total_burden, measures)
    return classical.solve(Shifts.of(world, measures, is_counted=True)), solve_stratified(world, measures)


def constant(kind, **values):
    return Disease(kind, {name: np.full(ROWS.present.shape, value) for name, value in values.items()})


def test_a_disease_with_three_states():
    cancer = {
        "cancer": constant(
            STAGED, onset=0.03, progression=0.4, fatality=0.5, early=0.05, late=0.02, weight=0.3
        )
    }
    everyone = constant(BACKGROUND, mortality_rate=0.05, yld_rate=0.1)
    baseline = World(ROWS, np.array([1000.0]), everyone, cancer, {}, (), follow_diseases(cancer, ROWS))
    slower = baseline.with_changes("slower", {("cancer", "progression"): 0.5}, {}, {})

    def survival(progression):
        generator = [[-0.03, 0.03, 0], [0, -progression, progression], [0, 0, -0.5]]
        return ([0.93, 0.05, 0.02] @ expm(10 * np.array(generator))).sum()

    averted = 1000 * np.exp(-0.5) * (survival(0.2) / survival(0.4) - 1)
    classical, stratified = both_tables(slower, [DEATHS, HALYS])
    assert -classical.blame[0].sum() == pytest.approx(averted, rel=1e-9)
    assert -stratified.blame[0].sum() == pytest.approx(averted, rel=1e-9)
    assert stratified.blame[1].sum() == pytest.approx(classical.blame[1].sum(), rel=0.005)


def test_years_lived_with_disability(smoking_model):
    world = toy.model(smoking_model, {"smoking": {"prevalence": 0.5}, "dementia": {"disability": 0.5}}).world
    for solution in both_tables(world, [PERSON_YEARS, HALYS, YLDS]):
        years, halys, ylds = solution.blame
        assert np.abs(ylds).sum() > 100
        assert_allclose(ylds, years - halys, atol=1e-9)
