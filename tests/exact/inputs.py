"""A case as the product takes it: input tables, and a model of them."""

import numpy as np
import pandas as pd

from tests import toy
from tests.exact.case import FIRST_YEAR, CategoricalRisk, category_and_years


def write(case, folder):
    """Write a case's tables, artifact and model into a folder, and return the model's path.

    As with any toy model, the scenario is given when it is run.
    """
    toy.build(folder, tables(case), synthetic=True)
    blame = {"death_as_event": case.death_as_event}
    if case.starting_cases_by_risk:
        blame["starting_cases"] = "by_risk"
    start, end = ({"year": FIRST_YEAR + years, "month": 1, "day": 1} for years in (0, case.years))
    settings = {"population": {"population_size": 2000}, "time": {"start": start, "end": end}, "blame": blame}
    return toy.write_model(folder, settings)


def tables(case):
    """A case's input tables, by name."""

    def by_age(columns, **labels):
        values = {name: case.yearly(column) for name, column in columns.items()}
        return pd.DataFrame({**labels, "sex": "male", "age": case.age + np.arange(case.years), **values})

    people = case.people * (np.arange(case.years) == 0)
    links = [
        _acting(link.cause, link.rate, source=link.source, relative_risk=link.relative_risk)
        for link in case.links
    ]
    parts = [
        ("population", by_age({"population": people, **case.population})),
        *(("diseases", by_age(columns, disease=name)) for name, columns in case.chronic.items()),
        *(("acute_diseases", by_age(columns, disease=name)) for name, columns in case.acute.items()),
        *(("disease_links", link) for link in links),
    ]
    for name, risk in case.risks.items():
        if isinstance(risk, CategoricalRisk):
            parts += _categorical(name, risk)
        else:
            moments = {"mean": risk.mean, "sd": risk.sd}
            parts.append(("exposures", by_age(moments, risk=name, distribution=risk.distribution)))
            parts += [("dose_responses", _acting(risk=name, **effect._asdict())) for effect in risk.effects]
    return {name: pd.concat(rows for table, rows in parts if table == name) for name in dict(parts)}


def _categorical(name, risk):
    """The rows of a categorical risk, each with the name of its table."""

    def labels(state):
        return dict(zip(["risk", "category", "years_since"], [name, *category_and_years(state)], strict=True))

    yield "risks", pd.DataFrame(labels(state) | {"prevalence": share} for state, share in risk.shares.items())
    for transition, move in risk.transitions.items():
        row = pd.DataFrame([move], columns=["from_category", "to_category", "probability"])
        yield "risk_transitions", row.assign(risk=name, transition=transition)
    for effect in risk.effects:
        rows = [
            _acting(effect.cause, effect.rate, effect.lag, relative_risk=value, **labels(state))
            for state, value in effect.relative_risks.items()
        ]
        yield from (("relative_risks", row) for row in rows)


def _acting(cause, rate, lag=None, **columns):
    """One row of a table of effects."""
    lags = {"lag_start": lag[0], "lag_end": lag[1]} if lag else {}
    return pd.DataFrame([{"disease": cause, "rate": rate, **lags, **columns}], dtype=object)
