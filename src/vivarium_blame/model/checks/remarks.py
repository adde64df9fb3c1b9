"""The notes and warnings that a model of tables gives before anything is run."""

from collections.abc import Iterator

from vivarium_blame.epidemiology.diseases import money_in
from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.model.baseline.trends import describe_trends
from vivarium_blame.model.checks.exposure_ranges import exposures_out_of_range
from vivarium_blame.model.checks.no_effect import changes_without_effect
from vivarium_blame.model.checks.surprises import surprises
from vivarium_blame.model.model import Model

MOST_LEFT_OUT = 0.01
"""The share of people whom the standard population may lack without a warning."""


def model_warnings(model: Model) -> Iterator[str]:
    """What the user should look into."""
    yield from model.tables.warnings
    yield from model.scenario.warnings()
    yield from exposures_out_of_range(model.tables, model.world, model.scenario.name)
    yield from surprises(model)
    for change in changes_without_effect(model):
        yield (
            f"In scenario '{model.scenario.name}', {change} changes nothing: it has no rate "
            "to act on, its scale is 1, or it reaches nobody in the model's years."
        )
    at_start = model.census.total()[model.census.cohorts.entry == 0].sum()
    if (left_out := 1 - model.census.standard.sum() / at_start) > MOST_LEFT_OUT:
        yield (
            f"Groups are compared only at the sexes and ages at which all have people, which leaves "
            f"{left_out:.0%} of the population out of inequality.csv. Use wider age groups."
        )
    if model.settings.death_as_event and not MONEY.keys() & model.measures:
        yield "blame.death_as_event acts only on money, and this model has none. Remove it."
    if model.settings.starting_cases == "by_risk" and model.settings.exposure == "mean":
        yield "blame.starting_cases does nothing beside blame.exposure: mean. Remove one of the two."
    if model.settings.births and "births" in model.settings.model_fields_set and not model.tables.births:
        yield "blame.births is true, but the inputs have no table of births, so nobody is born. Add one."
    start, listed = model.cohorts.years[0], model.tables.population["population"].years
    if listed and start not in listed:
        yield (
            f"The inputs have no population for {start}, so the model starts with that of "
            f"{max(year for year in listed if year < start)}. Start then, or add rows for {start}."
        )


def model_notes(model: Model) -> Iterator[str]:
    """What a reader of the results should know about the inputs."""
    yield from model.tables.notes
    diseases = {**model.tables.diseases, **model.tables.acute_diseases}
    for measure, prefix in MONEY.items():
        if measure not in model.measures:
            yield f"The inputs have no {prefix} columns, so {measure} is not reported."
            continue
        if lacking := [c for c in (f"{prefix}_alive", f"{prefix}_death") if c not in model.tables.population]:
            yield f"The population table has no {' or '.join(lacking)}, so only the diseases' count."
        if without := [name for name, columns in diseases.items() if measure not in money_in(columns)]:
            named = (model.tables.labels.get(name, name) for name in sorted(without))
            yield (
                f"These diseases have no {prefix}s of their own, so their {measure} is only that of "
                f"people living longer or shorter, at all-cause values: {', '.join(named)}."
            )
    if any(name.endswith(("_first_year", "_prevalent")) for d in diseases.values() for name in d):
        yield (
            "The classical life table approximates first and prevalent years of disease, and finds too few "
            "prevalent years of a quickly fatal one. The other engines count them."
        )
    if model.settings.by_change is None and not model.scenario.is_split(None, model.draw):
        yield (
            f"by_change.csv leaves out '{model.scenario.name}', since its {len(model.scenario.changes)} "
            "changes would take many more life tables. Set blame.by_change to true to have it."
        )
    if model.cohorts.entry.any():
        yield (
            "Each year's births after the first enter on 1 January at age 0, the same in every scenario. "
            "Life expectancy gained is of those alive at the start. Nobody migrates."
        )
    yield from describe_trends(model.trends, model.tables, model.cohorts.years)
    for risk, order in model.net_transitions.items():
        yield (
            f"{risk} has exposure by age and no transitions, so cohorts follow its table by the smallest "
            f"net flows along {', '.join(order)}. Under net_transitions, list another order, or write "
            f"{risk}: false to keep each cohort at its first exposure."
        )
