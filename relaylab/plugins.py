"""Models, solvers and MACs by name. There is no central list.

They are the sub-packages of `placement` that export `MODEL` and `SOLVERS`, those of `mac` that export `MAC`, and the
entry points in the groups `relaylab.models`, `relaylab.macs` and `relaylab.solvers` (named `model.solver`).
"""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from types import ModuleType
from typing import TypeVar

from mac.protocol import Mac
from phy.options import BadInputError, choices
from placement import baselines
from placement.model import Model, Solver

T = TypeVar("T")


@cache
def models() -> dict[str, type[Model]]:
    found = [package.MODEL for package in _packages("placement", "MODEL")]
    return {model.name: model for model in found + [point.load() for point in entry_points(group="relaylab.models")]}


@cache
def macs() -> dict[str, type[Mac]]:
    found = [package.MAC for package in _packages("mac", "MAC")]
    return {mac.name: mac for mac in found + [point.load() for point in entry_points(group="relaylab.macs")]}


@cache
def solvers(model: str) -> dict[str, Solver]:
    found: dict[str, Solver] = {}
    for package in _packages("placement", "MODEL"):
        if package.MODEL.name == model:
            found |= package.SOLVERS
    for point in entry_points(group="relaylab.solvers"):
        if point.name.startswith(f"{model}."):
            found[point.name.removeprefix(f"{model}.")] = point.load()
    return found | {name: solver for name, solver in baselines.SOLVERS.items() if name not in found}


def named(registry: Mapping[str, T], name: object, key: str) -> T:
    """The entry of this name, or a refusal that lists the valid ones."""
    if not isinstance(name, str) or name not in registry:
        problem = "missing" if name is None else f"unknown name {name!r}"
        raise BadInputError(f"{key}: {problem}; {choices(name, registry)}")
    return registry[name]


def _packages(parent: str, export: str) -> list[ModuleType]:
    found = pkgutil.iter_modules(import_module(parent).__path__)
    packages = [import_module(f"{parent}.{module.name}") for module in found if module.ispkg]
    return [package for package in packages if hasattr(package, export)]
