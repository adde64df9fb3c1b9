"""Groups made from national rates and rate ratios add back to the nation, in every year."""

import numpy as np
import pandas as pd
import pytest

from tests import toy
from tests.test_births import BIRTHS, young_tables
from vivarium_blame.blame.closed_form import closed_form
from vivarium_blame.errors import BlameError

GROUPS = {"poor": (0.2, 2.0), "middle": (0.3, 1.3), "rich": (0.5, 1.0)}
SPLIT = {
    "all_causes": ("mortality_rate", "yld_rate"),
    "chd": ("incidence", "case_fatality"),
    "cancer": ("prevalence", "remission"),
    "flu": ("mortality_rate",),
}
TIME = {"end": {"year": 2026}}


def tables(power=1):
    rows = [(g, d, m, ratio**power) for g, (_, ratio) in GROUPS.items() for d in SPLIT for m in SPLIT[d]]
    return young_tables() | {
        "births": BIRTHS,
        "groups": pd.DataFrame([(g, share) for g, (share, _) in GROUPS.items()], columns=["group", "share"]),
        "rate_ratios": pd.DataFrame(rows, columns=["group", "disease", "measure", "rate_ratio"]),
    }


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    nation = toy.build(tmp_path_factory.mktemp("nation"), young_tables() | {"births": BIRTHS})
    split = toy.build(tmp_path_factory.mktemp("split"), tables())
    return toy.model(nation, time=TIME), [toy.model(split, time=TIME, blame={"group": it}) for it in GROUPS]


@pytest.mark.parametrize("measure", ["entering", "deaths", "person_years"])
def test_the_groups_life_tables_add_up_to_the_nations(models, measure):
    nation, groups = models[0].over_lifetime(), [group.over_lifetime() for group in models[1]]
    total = sum(getattr(group.classical_table.baseline, measure) for group in groups)
    np.testing.assert_allclose(total, getattr(nation.classical_table.baseline, measure), rtol=1e-10)


def test_so_do_their_halys(models):
    nation, *groups = (closed_form(it.over_lifetime()).totals[0, 3] for it in (models[0], *models[1]))
    np.testing.assert_allclose(sum(groups), nation, rtol=1e-10)


@pytest.mark.parametrize(("cause", "column"), [(cause, it) for cause in SPLIT for it in SPLIT[cause]])
def test_rates_keep_their_ratios(models, cause, column):
    present = models[0].cohorts.present
    poor, middle, rich = (toy.columns(group.baseline)[cause][column][present] for group in models[1])
    np.testing.assert_allclose([poor / rich, middle / rich * 2 / 1.3], 2)


@pytest.mark.parametrize(
    ("cause", "column", "at_risk"),
    [
        ("chd", "incidence", lambda table, ill: table.entering * (1 - ill)),
        ("chd", "case_fatality", lambda table, ill: table.entering * ill),
        ("cancer", "remission", lambda table, ill: table.entering * ill),
        ("chd", "prevalence", lambda table, ill: table.entering),
        ("flu", "mortality_rate", lambda table, ill: table.person_years),
    ],
)
def test_a_diseases_rate_among_all_at_risk_is_the_nations(models, cause, column, at_risk):
    nation, groups = models
    present = nation.cohorts.present
    ill = [group.baseline.courses[cause].shares[-1] for group in groups]
    weights = [
        at_risk(it.classical_table.baseline, own)[present] for it, own in zip(groups, ill, strict=True)
    ]
    pooled = np.average([toy.columns(group.baseline)[cause][column][present] for group in groups], 0, weights)
    np.testing.assert_allclose(pooled, toy.columns(nation.baseline)[cause][column][present], rtol=1e-9)


def test_a_prevalence_past_one_is_refused(tmp_path):
    found = tables(power=9)
    found["diseases"] = found["diseases"].assign(prevalence=0.3, case_fatality=0.01)
    with pytest.raises(BlameError, match=r"rate ratios, the .* passes 1"):
        toy.model(toy.build(tmp_path, found), blame={"group": "poor"}).baseline  # noqa: B018
