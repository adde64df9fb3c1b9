"""The resolved model that a record stores. It is the same whether or not Vivarium set the model up.

It names no component that is only a part of ours, so jobs of different releases can be averaged.
"""

from collections.abc import Iterable
from typing import Any

from vivarium_blame.io.nested import merged, nest, plain
from vivarium_blame.io.schema import Section, parse
from vivarium_blame.model.configuration.vivarium_keys import (
    FOR_STOCK_PARTS,
    UNSUPPORTED,
    InputData,
    Population,
    Randomness,
    Time,
)

UNSEEN_COMPONENTS = "The life table does not see these components"
"""How the one gap begins that matters even when no microsimulation runs."""

VIVARIUMS_SECTIONS: dict[str, type[Section]] = {
    "input_data": InputData,
    "population": Population,
    "randomness": Randomness,
    "time": Time,
}
_UNREAD = nest(
    {
        **{key: default for key, (default, _) in UNSUPPORTED.items() if not key.startswith("blame.")},
        **FOR_STOCK_PARTS,
        "interpolation.validate": True,
        "mortality.unmodeled_causes": [],
        "randomness.additional_seed": None,
        "randomness.map_size": 1_000_000,
    },
    like={},
)
"""The defaults that Vivarium gives a model of tables, for the keys that a life table does not read."""

OF_TABLES = ("blame_observer", "table_model")
HELPERS = ("bounds", "hazard_bounds", "mortality_slots")
"""The names that the parts of reserved mortality have had."""
_OLD_PARTS_OF_TABLES = (
    *("base_population", "disability", "intervention", "mortality"),
    *("table_disease", "table_risk", "disease_model", "risk_factor"),
)
"""How the names of the components that ``TableModel`` makes begin, in formats 1 and 2."""


def of_tables(configuration: dict[str, Any], added: Iterable[str] = ()) -> dict[str, Any]:
    """A model of tables with all its defaults. ``added`` names the components that are not ours."""
    read = {
        name: parse(schema, configuration.get(name) or {}, name).model_dump()
        for name, schema in VIVARIUMS_SECTIONS.items()
    }
    return _with_unread_keys(merged(read, configuration), added)


def of_components(names: Iterable[str], configuration: dict[str, Any]) -> dict[str, Any]:
    """A model that Vivarium has resolved."""
    kept = {name: value for name, value in configuration.items() if name != "output_data"}
    return {"components": sorted(name for name in names if name not in HELPERS), "configuration": plain(kept)}


def of_old_record(stored: dict[str, Any]) -> dict[str, Any]:
    """The model in a record of format 1 or 2, which named every component."""
    names, configuration = stored["model"]["components"], stored["model"]["configuration"]
    if not stored["fingerprint"]["inputs"]:
        return of_components(names, configuration)
    said = [text for text in (*stored["gaps"], *stored["warnings"]) if text.startswith(UNSEEN_COMPONENTS)]
    unseen = [name for text in said for name in text.partition(": ")[2].removesuffix(".").split(", ")]
    added = [name for name in names if name.partition(".")[0] not in _OLD_PARTS_OF_TABLES]
    return _with_unread_keys(configuration, [*added, *unseen])


def _with_unread_keys(configuration: dict[str, Any], added: Iterable[str]) -> dict[str, Any]:
    return of_components({*OF_TABLES, *added}, merged(_UNREAD, configuration))
