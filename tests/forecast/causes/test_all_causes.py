"""The all-cause level: its least decline, and following the mortality table."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from vivarium_blame.forecast.axes import AGES, CAUSE, CAUSES
from vivarium_blame.forecast.causes.all_causes import SCALED, with_least_decline
from vivarium_blame.forecast.data.tables import MORTALITY_COLUMNS


@pytest.mark.parametrize(
    ("income", "modelled", "expected"),
    [(40_000, 0.005, 0.02), (40_000, 0.03, 0.03), (9_000, 0.01, 0.015), (2_000, -0.01, -0.01)],
)
def test_a_slow_decline_is_made_up_as_far_as_income_allows(income, modelled, expected):
    years = np.arange(51)
    rates = np.exp(-modelled * years)[:, None, None, None] * np.ones((2, len(AGES), len(CAUSES)))
    lowered = with_least_decline(rates, np.full((2, len(AGES)), 0.02), np.full(51, income))
    assert lowered[:, 0, -1, CAUSE["digestive"]] == approx(np.exp(-expected * years))
    assert np.array_equal(lowered[..., ~SCALED], rates[..., ~SCALED])


def test_the_table_gives_the_level_and_the_equations_the_shares(project, edited):
    def projected(table):
        rates = table[MORTALITY_COLUMNS]
        return pd.concat(table.assign(period_start=2010 + 5 * n, **(rates * 0.9**n)) for n in range(4))

    settings = {"data": edited(mortality=projected), "last_year": 2030, "repair_age_pattern": False}
    followed, free = (project(all_cause_level=level, **settings) for level in ("table", "sum_of_causes"))
    total = followed.rates.sum(axis=-1, keepdims=True)
    assert total[[5, 10, 20]] / total[0] == approx(np.multiply.outer([0.95, 0.855, 0.729], total[0] ** 0))
    assert np.allclose(followed.rates / total, free.rates / free.rates.sum(axis=-1, keepdims=True))

    halved = project({"mortality": {"digestive": 0.5}}, all_cause_level="table", **settings)
    assert np.allclose(
        halved.rates[1:], followed.rates[1:] * np.where(np.array(CAUSES) == "digestive", 0.5, 1)
    )
