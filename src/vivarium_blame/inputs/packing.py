"""Tables as one matrix of age curves and a manifest that says what each row is.

An artifact takes about as long to load a key whatever its size, so few keys load fast.
"""

import hashlib
import json
from typing import Any

import numpy as np

from vivarium_blame.epidemiology.effects import Lag
from vivarium_blame.inputs.tables import (
    SEXES,
    ContinuousRiskTables,
    DoseResponse,
    InputDraws,
    RateTable,
    RiskTables,
    State,
    Tables,
    Transition,
)

AGE_AXIS = 2
RESPONSE_TABLES = ("relative_risk", "minimum", "maximum")


class _Packer:
    """A writer of rate tables as rows. With ``once``, equal ones share their rows, as groups' often can."""

    def __init__(self, *, once: bool) -> None:
        self.blocks: list[np.ndarray] = []
        self.rows = 0
        self.entries: dict[str, dict[str, Any]] | None = {} if once else None

    def rate_table(self, rate_table: RateTable) -> dict[str, Any]:
        if self.entries is None:
            return self._add(rate_table)
        values, apc = rate_table.values, rate_table.apc
        key = digest([values.shape, rate_table.years], np.append(values, [] if apc is None else apc))
        if key not in self.entries:
            self.entries[key] = self._add(rate_table)
        return self.entries[key]

    def _add(self, rate_table: RateTable) -> dict[str, Any]:
        curves = np.moveaxis(rate_table.values, AGE_AXIS, -1)
        entry = {
            "row": self.rows,
            "shape": curves.shape,
            "years": rate_table.years,
            "apc": rate_table.apc is not None,
        }
        for block in (curves,) if rate_table.apc is None else (curves, rate_table.apc):
            self.blocks.append(block.reshape(-1, block.shape[-1]))
            self.rows += len(self.blocks[-1])
        return entry

    def rate_tables(self, rate_tables: dict[str, RateTable]) -> dict[str, Any]:
        return {name: self.rate_table(rate_table) for name, rate_table in rate_tables.items()}

    def effects(self, effects: dict[tuple[str, str], RateTable]) -> list[list]:
        return [[*key, self.rate_table(rate_table)] for key, rate_table in effects.items()]

    def risk(self, risk: RiskTables) -> dict[str, Any]:
        return {
            "states": risk.states,
            "prevalence": self.rate_table(risk.prevalence),
            "transitions": [
                [it.name, it.source, it.target, self.rate_table(it.probability)] for it in risk.transitions
            ],
            "relative_risks": self.effects(risk.relative_risks),
            "price_elasticity": self.rate_table(risk.price_elasticity) if risk.price_elasticity else None,
            **({"lags": [[*key, lag] for key, lag in risk.lags.items()]} if risk.lags else {}),
        }

    def continuous_risk(self, risk: ContinuousRiskTables) -> dict[str, Any]:
        return {
            "distribution": self.rate_tables({"family": risk.family, **risk.moments}),
            "responses": [[*key, self.response(response)] for key, response in risk.responses.items()],
        }

    def response(self, response: DoseResponse) -> dict[str, Any]:
        return {
            **{name: self.rate_table(getattr(response, name)) for name in RESPONSE_TABLES},
            "per": self.rate_table(response.per) if response.per else None,
            "points": response.points,
            "lag": response.lag,
        }


class _Unpacker:
    """A reader of rate tables from the matrix. Those that share rows become one object."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = matrix
        self.by_row: dict[int, RateTable] = {}

    def rate_table(self, entry: dict[str, Any]) -> RateTable:
        if entry["row"] not in self.by_row:
            self.by_row[entry["row"]] = self._read(entry)
        return self.by_row[entry["row"]]

    def _read(self, entry: dict[str, Any]) -> RateTable:
        end = entry["row"] + int(np.prod(entry["shape"][:-1]))
        values = np.moveaxis(self.matrix[entry["row"] : end].reshape(entry["shape"]), -1, AGE_AXIS)
        apc = _frozen(self.matrix[end : end + len(SEXES)]) if entry["apc"] else None
        return RateTable(_frozen(values), tuple(entry["years"]), apc)

    def rate_tables(self, entries: dict[str, Any]) -> dict[str, RateTable]:
        return {name: self.rate_table(entry) for name, entry in entries.items()}

    def effects(self, entries: list[list]) -> dict[tuple[str, str], RateTable]:
        return {(cause, rate): self.rate_table(entry) for cause, rate, entry in entries}

    def risk(self, entry: dict[str, Any]) -> RiskTables:
        return RiskTables(
            tuple(State(*state) for state in entry["states"]),
            self.rate_table(entry["prevalence"]),
            tuple(
                Transition(name, start, end, self.rate_table(it))
                for name, start, end, it in entry["transitions"]
            ),
            self.effects(entry["relative_risks"]),
            self.rate_table(entry["price_elasticity"]) if entry["price_elasticity"] else None,
            {(cause, rate): Lag(*lag) for cause, rate, lag in entry.get("lags", ())},
        )

    def continuous_risk(self, entry: dict[str, Any]) -> ContinuousRiskTables:
        responses = {(cause, rate): self.response(it) for cause, rate, it in entry["responses"]}
        return ContinuousRiskTables(**self.rate_tables(entry["distribution"]), responses=responses)

    def response(self, entry: dict[str, Any]) -> DoseResponse:
        return DoseResponse(
            **{name: self.rate_table(entry[name]) for name in RESPONSE_TABLES},
            per=self.rate_table(entry["per"]) if entry["per"] else None,
            points=tuple(entry["points"]),
            lag=Lag(*entry["lag"]),
        )


def pack(tables: Tables) -> tuple[dict[str, Any], np.ndarray]:
    """The tables' manifest, and their matrix by [curve, age]."""
    packer = _Packer(once=bool(tables.groups))
    return _contents(tables, packer), np.concatenate(packer.blocks)


def unpack(contents: dict[str, Any], matrix: np.ndarray) -> Tables:
    """The tables that ``pack`` was given, without their description."""
    return _tables(contents, _Unpacker(matrix))


def _contents(tables: Tables, packer: _Packer) -> dict[str, Any]:
    contents = {
        "population": packer.rate_tables(tables.population),
        "diseases": {name: packer.rate_tables(it) for name, it in tables.diseases.items()},
        "acute_diseases": {name: packer.rate_tables(it) for name, it in tables.acute_diseases.items()},
        "risks": {name: packer.risk(it) for name, it in tables.risks.items()},
        "draws": [[*key, it.numbers, packer.rate_table(it.rate_table)] for key, it in tables.draws.items()],
        "mortality_trends": packer.rate_tables(tables.mortality_trends),
    }
    # What format 1 lacks is left out when it is empty, so that the same tables keep the same digest.
    later: dict[str, Any] = {
        "observed_deaths": packer.rate_tables(tables.observed_deaths),
        "continuous_risks": {
            name: packer.continuous_risk(risk) for name, risk in tables.continuous_risks.items()
        },
        "links": {source: packer.effects(effects) for source, effects in tables.links.items()},
        "births": tables.births and packer.rate_table(tables.births),
        "rate_ratios": packer.effects(tables.rate_ratios),
        "groups": [[name, _contents(group, packer)] for name, group in tables.groups.items()],
        "groups_are_ordered": tables.groups_are_ordered,
    }
    return contents | {name: entries for name, entries in later.items() if entries}


def _tables(contents: dict[str, Any], unpacker: _Unpacker) -> Tables:
    return Tables(
        last_age=unpacker.matrix.shape[1] - 1,
        population=unpacker.rate_tables(contents["population"]),
        diseases={name: unpacker.rate_tables(it) for name, it in contents["diseases"].items()},
        acute_diseases={name: unpacker.rate_tables(it) for name, it in contents["acute_diseases"].items()},
        risks={name: unpacker.risk(it) for name, it in contents["risks"].items()},
        continuous_risks={
            name: unpacker.continuous_risk(it) for name, it in contents.get("continuous_risks", {}).items()
        },
        links={source: unpacker.effects(it) for source, it in contents.get("links", {}).items()},
        draws={
            (disease, column): InputDraws(tuple(numbers), unpacker.rate_table(it))
            for disease, column, numbers, it in contents["draws"]
        },
        mortality_trends=unpacker.rate_tables(contents["mortality_trends"]),
        observed_deaths=unpacker.rate_tables(contents.get("observed_deaths", {})),
        births=unpacker.rate_table(contents["births"]) if "births" in contents else None,
        rate_ratios=unpacker.effects(contents.get("rate_ratios", [])),
        groups={name: _tables(group, unpacker) for name, group in contents.get("groups", ())},
        groups_are_ordered=contents.get("groups_are_ordered", False),
    )


def digest(contents: object, matrix: np.ndarray) -> str:
    """The SHA-256 digest of packed tables."""
    summary = hashlib.sha256(json.dumps(contents).encode())
    summary.update(np.ascontiguousarray(matrix, "<f8").data)
    return summary.hexdigest()


def _frozen(values: np.ndarray) -> np.ndarray:
    """A read-only array, since loaded tables are cached and shared."""
    values = np.ascontiguousarray(values)
    values.flags.writeable = False
    return values
