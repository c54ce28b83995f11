"""Find the models, solvers and MACs that need no registering: our own, and those of installed packages."""

import inspect
import pkgutil
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from types import ModuleType
from typing import Any

from mac.protocol import Mac
from placement import baselines
from placement.model import Model, Solver
from relaylab.plugins.errors import PluginError, mark_as_plugin


def built_in_models() -> dict[str, type[Model]]:
    return {name: package.MODEL for name, package in _subpackages("placement", "MODEL").items()}


def built_in_macs() -> dict[str, type[Mac]]:
    return {name: package.MAC for name, package in _subpackages("mac", "MAC").items()}


@cache
def built_in_solvers(model: str) -> dict[str, Solver]:
    """Those of the model's own package, and then the baselines, which solve any model."""
    package = _subpackages("placement", "MODEL").get(model)
    solvers: dict[str, Solver] = dict(package.SOLVERS) if package else {}
    for name, baseline in baselines.SOLVERS.items():
        solvers.setdefault(name, baseline)
    return solvers


@cache
def installed(group: str) -> dict[str, Any]:
    """What installed packages offer as `"models"`, `"macs"` or `"solvers"`. A solver's key is `model.solver`."""
    parts = {}
    for entry_point in entry_points(group=f"relaylab.{group}"):
        try:
            part = entry_point.load()
        except Exception as error:
            raise PluginError.of(entry_point.value, error) from None
        mark_as_plugin(inspect.getfile(part), entry_point.value)
        name = entry_point.name if group == "solvers" else part.name
        parts[name] = part
    return parts


@cache
def _subpackages(parent: str, export: str) -> dict[str, ModuleType]:
    """The sub-packages of `parent` that have the attribute `export`, by the `name` of that class."""
    packages = {}
    for module in pkgutil.iter_modules(import_module(parent).__path__):
        if not module.ispkg:
            continue
        package = import_module(f"{parent}.{module.name}")
        if hasattr(package, export):
            packages[getattr(package, export).name] = package
    return packages
