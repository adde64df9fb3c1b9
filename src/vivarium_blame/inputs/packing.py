"""Tables as one matrix of age curves and a manifest that says what each row is.

An artifact takes about as long to load a key whatever its size, so few keys load fast.
"""

import hashlib
import json
from typing import Any

import numpy as np

from vivarium_blame.inputs.tables import SEXES, Draws, RiskTables, State, Surface, Tables, Transition

AGE_AXIS = 2


class _Packer:
    def __init__(self) -> None:
        self.blocks: list[np.ndarray] = []
        self.rows = 0

    def surface(self, surface: Surface) -> dict[str, Any]:
        curves = np.moveaxis(surface.values, AGE_AXIS, -1)
        entry = {
            "row": self.rows,
            "shape": curves.shape,
            "years": surface.years,
            "apc": surface.apc is not None,
        }
        for block in (curves,) if surface.apc is None else (curves, surface.apc):
            self.blocks.append(block.reshape(-1, block.shape[-1]))
            self.rows += len(self.blocks[-1])
        return entry

    def surfaces(self, surfaces: dict[str, Surface]) -> dict[str, Any]:
        return {name: self.surface(surface) for name, surface in surfaces.items()}

    def risk(self, risk: RiskTables) -> dict[str, Any]:
        return {
            "states": risk.states,
            "prevalence": self.surface(risk.prevalence),
            "transitions": [
                [it.name, it.source, it.target, self.surface(it.probability)] for it in risk.transitions
            ],
            "relative_risks": [[*key, self.surface(surface)] for key, surface in risk.relative_risks.items()],
            "price_elasticity": self.surface(risk.price_elasticity) if risk.price_elasticity else None,
        }


class _Unpacker:
    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = matrix

    def surface(self, entry: dict[str, Any]) -> Surface:
        end = entry["row"] + int(np.prod(entry["shape"][:-1]))
        values = np.moveaxis(self.matrix[entry["row"] : end].reshape(entry["shape"]), -1, AGE_AXIS)
        apc = _frozen(self.matrix[end : end + len(SEXES)]) if entry["apc"] else None
        return Surface(_frozen(values), tuple(entry["years"]), apc)

    def surfaces(self, entries: dict[str, Any]) -> dict[str, Surface]:
        return {name: self.surface(entry) for name, entry in entries.items()}

    def risk(self, entry: dict[str, Any]) -> RiskTables:
        return RiskTables(
            tuple(State(*state) for state in entry["states"]),
            self.surface(entry["prevalence"]),
            tuple(
                Transition(name, start, end, self.surface(it))
                for name, start, end, it in entry["transitions"]
            ),
            {(cause, rate): self.surface(it) for cause, rate, it in entry["relative_risks"]},
            self.surface(entry["price_elasticity"]) if entry["price_elasticity"] else None,
        )


def pack(tables: Tables) -> tuple[dict[str, Any], np.ndarray]:
    packer = _Packer()
    contents = {
        "population": packer.surfaces(tables.population),
        "diseases": {name: packer.surfaces(it) for name, it in tables.diseases.items()},
        "acute_diseases": {name: packer.surfaces(it) for name, it in tables.acute_diseases.items()},
        "risks": {name: packer.risk(it) for name, it in tables.risks.items()},
        "draws": [[*key, it.numbers, packer.surface(it.surface)] for key, it in tables.draws.items()],
        "mortality_trends": packer.surfaces(tables.mortality_trends),
    }
    return contents, np.concatenate(packer.blocks)


def unpack(contents: dict[str, Any], matrix: np.ndarray) -> Tables:
    unpacker = _Unpacker(matrix)
    return Tables(
        last_age=matrix.shape[1] - 1,
        population=unpacker.surfaces(contents["population"]),
        diseases={name: unpacker.surfaces(it) for name, it in contents["diseases"].items()},
        acute_diseases={name: unpacker.surfaces(it) for name, it in contents["acute_diseases"].items()},
        risks={name: unpacker.risk(it) for name, it in contents["risks"].items()},
        draws={
            (disease, column): Draws(tuple(numbers), unpacker.surface(it))
            for disease, column, numbers, it in contents["draws"]
        },
        mortality_trends=unpacker.surfaces(contents["mortality_trends"]),
    )


def digest_of(tables: Tables) -> str:
    return digest(*pack(tables))


def digest(contents: dict[str, Any], matrix: np.ndarray) -> str:
    summary = hashlib.sha256(json.dumps(contents).encode())
    summary.update(np.ascontiguousarray(matrix, "<f8").data)
    return summary.hexdigest()


def _frozen(values: np.ndarray) -> np.ndarray:
    """Loaded tables are cached and shared, so nobody may write to them."""
    values = np.ascontiguousarray(values)
    values.flags.writeable = False
    return values
