"""Values: what a year counts for in each measure, and which cause each part of that is due to."""

from typing import NamedTuple

import numpy as np

from tests.exact.case import ALL_CAUSES, OTHER_CAUSES
from tests.exact.rates import disease_year, is_case

MEASURES = ("deaths", "direct_deaths", "person_years", "halys", "expenditure", "income")
DEATHS, DIRECT_DEATHS, PERSON_YEARS, HALYS, EXPENDITURE, INCOME = range(len(MEASURES))
MONEY = {EXPENDITURE: "cost", INCOME: "income"}


class Values(NamedTuple):
    """One arm's expected values in one year.

    ``surviving`` and ``dying`` are those of the time lived by someone who does so, and are by [measure,
    cause, stratum, health]. What everyone has falls under other causes. ``death`` is by [measure, cause].
    """

    surviving: np.ndarray
    dying: np.ndarray
    death: np.ndarray


def values_of(case, inputs, rates):
    """One arm's values, from its ``inputs`` of the year, which include other causes', and its rates."""
    # A whole year's values, as a survivor spends it and as someone who stays in their first state would.
    surviving, staying = np.zeros((2, len(MEASURES), *rates.hazards.shape))
    for row, (name, ill, ends_ill) in enumerate(
        zip(case.chronic, is_case(case), rates.ends_ill, strict=True)
    ):
        for values, end in ((surviving, ends_ill), (staying, ill)):
            values[HALYS, row] = -inputs[name]["disability_weight"] * (ill + end * 1.0) / 2
            for measure, prefix in MONEY.items():
                first, prevalent = (
                    inputs[name].get(f"{prefix}_{it}", 0) for it in ("first_year", "prevalent")
                )
                values[measure, row] = end * np.where(ill, prevalent, first)
    for row, name in enumerate([*case.acute, OTHER_CAUSES], start=len(case.chronic)):
        multiple = rates.acute.get(name, 1)
        for values in (surviving, staying):
            values[HALYS, row] = -inputs[name]["yld_rate"] * multiple
            for measure, prefix in MONEY.items():
                values[measure, row] = inputs[name].get(f"{prefix}_alive", 0) * multiple
    for values in (surviving, staying):
        values[[PERSON_YEARS, HALYS], -1] += 1

    dying, death = staying / 2, np.zeros((len(MEASURES), len(case.causes)))
    death[DEATHS] = 1
    for measure, prefix in MONEY.items():
        dying[measure] *= case.death_as_event
        death[measure] = [_value_of_death(inputs, name, prefix) for name in case.causes]
    return Values(surviving, dying, death)


def other_causes(case, baseline, own):
    """Other causes' columns in the arm whose inputs are ``own``: all causes less the baseline's diseases.

    The diseases are those of the inputs, each followed alone in people who all have its input rates.
    """
    everyone = baseline[ALL_CAUSES]
    diseases = {name: _per_head(baseline[name], everyone["mortality_rate"]) for name in case.chronic}
    diseases |= {name: baseline[name] for name in case.acute}
    others = {
        column: own[ALL_CAUSES][column] - sum(disease.get(column, 0) for disease in diseases.values())
        for column in ("mortality_rate", "yld_rate", "cost_alive", "income_alive")
    }
    for prefix in MONEY.values():
        mean = everyone[f"{prefix}_death"]
        premiums = sum(
            disease["mortality_rate"] * (_value_of_death(baseline, name, prefix) - mean)
            for name, disease in diseases.items()
        )
        others[f"{prefix}_death"] = mean - premiums / others["mortality_rate"]
    return others


def _value_of_death(inputs, cause, prefix):
    return inputs[cause].get(f"{prefix}_death", inputs[ALL_CAUSES][f"{prefix}_death"])


def _per_head(disease, all_cause_mortality):
    """A chronic disease's columns as if it were acute: its part of an average person's year."""
    prevalence, by_year = disease["prevalence"][0], []
    rates = (disease[name] for name in ("incidence", "remission", "case_fatality", "fatal_at_onset"))
    for year_rates in zip(*rates, strict=True):
        hazard, ends_ill = disease_year(*year_rates)
        survivors = np.array([1 - prevalence, prevalence]) * np.exp(-hazard)
        new, old = survivors * ends_ill / survivors.sum()
        by_year.append((-np.log(survivors.sum()), prevalence, new, old))
        prevalence = new + old
    mortality, at_start, new, old = np.transpose(by_year)
    survival = np.exp(-all_cause_mortality)
    share_of_time_ill = (at_start + survival * (new + old)) / (1 + survival)
    money = {
        f"{prefix}_alive": new * disease.get(f"{prefix}_first_year", 0)
        + old * disease.get(f"{prefix}_prevalent", 0)
        for prefix in MONEY.values()
    }
    return {
        "mortality_rate": mortality,
        "yld_rate": disease["disability_weight"] * share_of_time_ill,
        **money,
    }
