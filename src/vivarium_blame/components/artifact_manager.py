"""How a simulation meets an artifact of tables: checked first, and read without unpickling anything."""

from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from vivarium.config_tree import ConfigTree
from vivarium.engine.framework.artifact.manager import ArtifactManager, parse_artifact_path_config

from vivarium_blame.inputs.artifact import stock_key, tables_if_ours
from vivarium_blame.inputs.tables import Tables


def checked_tables(configuration: ConfigTree) -> Tables | None:
    """The tables in a model's artifact, if it is ours. One that is damaged or out of date is refused."""
    if not configuration.input_data.artifact_path:
        return None
    return tables_if_ours(Path(parse_artifact_path_config(configuration)))


class TableArtifactManager(ArtifactManager):
    """Vivarium's data plugin, for the simulations that we start. Other artifacts are read as usual."""

    def _load_artifact(self, configuration: ConfigTree) -> Any:
        open_artifact = partial(super()._load_artifact, configuration)
        if (tables := checked_tables(configuration)) is None:
            return open_artifact()
        return _TableArtifact(Path(parse_artifact_path_config(configuration)), tables, open_artifact)


class _TableArtifact:
    """An artifact of tables. Vivarium's reader, which unpickles, opens it only for a user's own key."""

    def __init__(self, path: Path, tables: Tables, open_artifact: Callable[[], Any]) -> None:
        self.path, self.tables, self.open_artifact = path, tables, open_artifact

    @cached_property
    def artifact(self) -> Any:
        return self.open_artifact()

    def load(self, key: str) -> Any:
        data = stock_key(self.path, self.tables, key)
        return self.artifact.load(key) if data is None else data
