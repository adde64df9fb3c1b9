"""A model made of tables, and the plugin that gives it a component for each disease and risk."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path

from vivarium.config_tree import ConfigTree
from vivarium.engine import Component
from vivarium.engine.framework.artifact.manager import parse_artifact_path_config
from vivarium.engine.framework.components import ComponentManager
from vivarium.engine.framework.engine import Builder
from vivarium.public_health import DiseaseObserver

from vivarium_blame import limits
from vivarium_blame.components.configuration import is_declared, specification_path, with_sub_components
from vivarium_blame.components.tables.diseases import AcuteDisease, ChronicDisease, TableDisease
from vivarium_blame.components.tables.intervention import Intervention
from vivarium_blame.components.tables.mortality import CohortMortality
from vivarium_blame.components.tables.population import CohortPopulation
from vivarium_blame.components.tables.risk import ContinuousRisk, RiskOfTables, TableRisk
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.artifact import load_tables
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.io.yaml_file import read_yaml
from vivarium_blame.lifetable.stratified.strata import count_strata
from vivarium_blame.microsim.individual_rates import IndividualRates
from vivarium_blame.model.configuration.calendar import step_times, steps_per_year
from vivarium_blame.model.model import Model

PLUGINS = """TableModel needs two plugins. Add these lines to the model:
plugins:
  required:
    clock: {controller: vivarium_blame.components.CalendarClock}
    component_manager: {controller: vivarium_blame.components.TableManager}"""

CHECKED_ELSEWHERE = {
    "blame",
    "intervention",
    "mortality_trends",
    "net_transitions",
    "output_data",
    "uncertainty",
    "mortality.exposure_ranges",
    "mortality.reservations",
    "stratification.excluded_categories",
}


class TableModel(Component):
    """The population, mortality, diseases, risks and intervention of an artifact of tables.

    It stands for each disease and risk that the model does not list itself. It reads the artifact at
    ``input_data.artifact_path``, and runs the scenario that ``intervention.scenario`` names.

    See Also
    --------
    ChronicDisease, AcuteDisease, TableRisk, ContinuousRisk : The parts that it stands for.

    Examples
    --------
    It needs two plugins:

    .. code-block:: yaml

        plugins:
          required:
            clock: {controller: vivarium_blame.components.CalendarClock}
            component_manager: {controller: vivarium_blame.components.TableManager}
        components:
          vivarium_blame.components:
            - TableModel()
            - BlameObserver()
    """

    @property
    def sub_components(self) -> list[Component]:
        return self.parts

    def __init__(self) -> None:
        super().__init__()
        self.parts: list[Component] = []

    def load(self, configuration: ConfigTree, listed: Sequence[Component], *, fill_in: bool) -> None:
        """Read the artifact, and make the parts that are not ``listed`` already."""
        if configuration.time.metadata("step_size")[0]["source"] != "calendar_clock":
            raise BlameError(PLUGINS)
        tables = load_tables(_artifact(configuration))
        self.model = model = Model.from_configuration(configuration.to_dict(), tables)
        times = step_times(model.cohorts.years, steps_per_year(float(configuration.time.step_size)))
        cases_by_risk = model.settings.starting_cases == "by_risk"
        self.rates = IndividualRates(model.as_individuals(model.world), times, cases_by_risk=cases_by_risk)
        _check_size(model, self.rates)
        self.population = CohortPopulation(model, self.rates)
        intervention = Intervention(self.population)
        unlisted = _unlisted(model.tables, listed)
        if unlisted and not fill_in:
            raise BlameError(
                f"components: the tables also need {', '.join(map(_as_listed, unlisted))}. "
                "List those too, or add TableModel(), which stands for all that are not listed."
            )
        self.diseases = [part for part in (*listed, *unlisted) if isinstance(part, TableDisease)]
        self.diseases.sort(key=lambda disease: disease.cause)
        self.parts = [self.population, intervention, *unlisted, CohortMortality(intervention)]

    def setup(self, builder: Builder) -> None:
        if not self.parts:
            raise BlameError(PLUGINS)


class TableManager(ComponentManager):
    """A component manager that reads a model's tables while their components can still be added.

    It also refuses keys of the configuration that nothing reads, so that no misspelt setting is ignored.

    Examples
    --------
    Name it as the model's component manager:

    .. code-block:: yaml

        plugins:
          required:
            component_manager: {controller: vivarium_blame.components.TableManager}
    """

    def add_components(self, components: Sequence[Component]) -> None:
        if path := specification_path(self.configuration):
            read_yaml(path)  # The engine's reader lets some mistakes through.
        try:
            listed = list(with_sub_components(components))
            if shorthand := [part for part in listed if isinstance(part, TableModel)]:
                shorthand[0].load(self.configuration, listed, fill_in=True)
            elif any(isinstance(part, TableDisease | RiskOfTables) for part in listed):
                components = [tables := TableModel(), *components]
                tables.load(self.configuration, listed, fill_in=False)
            super().add_components(components)
            foreign = any(not type(part).__module__.startswith("vivarium_blame.") for part in components)
            refuse(_misspelt_keys(self.configuration, "", foreign))
        except BlameError as error:
            raise BlameError(*(f"{path}: {it}" if path else it for it in error.problems)) from None


def _check_size(model: Model, rates: IndividualRates) -> None:
    hint = "Lower population.population_size, and run more seeds."
    limits.check_limit(model.simulants, limits.SIMULANTS, "simulants", hint)
    cells = model.simulants * (len(model.diseases) + 1)
    limits.check_limit(cells, limits.SIMULANT_CAUSES, "simulants times causes", hint)
    hint = "Merge categories of exposure, link from fewer diseases, or set blame.exposure to mean."
    limits.check_limit(rates.profiles_per_row, limits.EXPOSURE_STATES, "combinations of exposure", hint)
    members = len(rates.members.shares)  # Calibration takes rows in blocks, so many members cost only time.
    strata = count_strata([rates.baseline], rates.members) // members * min(members, 32)
    cells = strata * len(model.population) * len(rates.causes)
    limits.check_limit(cells, limits.RATE_CELLS, "combinations of exposure, cohort and cause", hint)


def _unlisted(tables: Tables, listed: Sequence[Component]) -> list[Component]:
    """A component for each of the tables' risks and diseases that has none."""
    parts: list[Component] = [
        *map(TableRisk, tables.risks),
        *map(ContinuousRisk, tables.continuous_risks),
        *map(ChronicDisease, tables.diseases),
        *map(AcuteDisease, tables.acute_diseases),
    ]
    needed = {part.name: part for part in parts}
    choices = [_as_listed(part) for part in needed.values()]
    for part in listed:
        if isinstance(part, DiseaseObserver) and part.disease in tables.acute_diseases:
            raise BlameError(f"components: {part!r} has no states to observe, as that disease is acute.")
        is_ours = isinstance(part, TableDisease | RiskOfTables)
        if is_ours and not isinstance(part, type(needed.pop(part.name, None))):
            raise BlameError(
                f"components: {_as_listed(part)} is listed twice, or is not in the tables. "
                f"They have {', '.join(choices)}."
            )
    return list(needed.values())


def _as_listed(part: Component) -> str:
    return f"{type(part).__name__}('{part.name.partition('.')[2]}')"


def _artifact(configuration: ConfigTree) -> Path:
    given = configuration.input_data.artifact_path
    hint = (
        "Set it to the file that 'vivarium-blame build' wrote; a relative path starts at the model's folder."
    )
    if not isinstance(given, str | Path):
        raise BlameError(f"input_data.artifact_path is missing. {hint}")
    try:
        return Path(parse_artifact_path_config(configuration))
    except FileNotFoundError:
        raise BlameError(f"input_data.artifact_path: there is no file {given}. {hint}") from None


def _misspelt_keys(tree: ConfigTree, prefix: str, foreign: bool) -> Iterator[str]:
    """Keys that nothing declares. Foreign components may read such keys, so then only near misses count."""
    elsewhere = {
        key.removeprefix(prefix) for key in CHECKED_ELSEWHERE if key.rpartition(".")[0] == prefix[:-1]
    }
    known = {name for name in tree if is_declared(tree, name)} | elsewhere
    for name, child in tree.items():
        if name not in known:
            if not foreign or get_close_matches(str(name), known, cutoff=0.85):
                yield f"{prefix}{name} is not a known key. {suggest(name, known)}"
        elif name not in elsewhere and isinstance(child, ConfigTree):
            yield from _misspelt_keys(child, f"{prefix}{name}.", foreign)
