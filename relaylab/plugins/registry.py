"""Models, solvers and MACs by name. There is no central list.

They are the sub-packages of `placement` that export `MODEL` and `SOLVERS`, those of `mac` that export `MAC`, whatever
a plug-in file registers, and the entry points in the groups `relaylab.models`, `relaylab.macs` and `relaylab.solvers`
(named `model.solver`).
"""

import inspect
import linecache
import os
import pkgutil
import sys
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from basics.options import BadInputError, choices
from mac.protocol import Mac
from placement import baselines
from placement.model import Model, Solver
from placement.problem import OwnSolver, adapted
from relaylab.formats.errors import inside
from relaylab.formats.text import read_text
from relaylab.plugins.errors import PluginError, blaming_plugins, suspect

T = TypeVar("T")
_ANY_MODEL = "*"

sources: dict[str, str] = {}
"""The text of each plug-in file that has been loaded, by its path, for workers to load too."""
_registered: dict[str, dict[str, Any]] = {"models": {}, "macs": {}, "solvers": {}}


def models() -> dict[str, type[Model]]:
    return _built_in("placement", "MODEL") | _installed("models") | _registered["models"]


def macs() -> dict[str, type[Mac]]:
    return _built_in("mac", "MAC") | _installed("macs") | _registered["macs"]


def relay_roles() -> dict[str, str]:
    """Every model's own kinds of relay: each one's role, and its name on a map."""
    return {role: name for model in models().values() for role, name in model.relay_roles.items()}


def solvers(model: str) -> dict[str, Solver]:
    own = _installed("solvers") | _registered["solvers"]
    added = {
        key.partition(".")[2]: adapted(f) for key, f in own.items() if key.partition(".")[0] in (model, _ANY_MODEL)
    }
    built_in = built_in_solvers(model)
    return built_in | {name: each for name, each in added.items() if name not in built_in}


def register(part: T) -> T:
    """A class decorator that makes a `Model` or a `Mac` known by its `name`."""
    if not (isinstance(part, type) and issubclass(part, Model | Mac)):
        raise TypeError("register takes a subclass of relaylab.Model or relaylab.Mac")
    group, package, export = ("models", "placement", "MODEL") if issubclass(part, Model) else ("macs", "mac", "MAC")
    if missing := sorted(part.__abstractmethods__):
        raise TypeError(f"{part.__name__} lacks {', '.join(missing)}")
    if part.name in _built_in(package, export):
        raise ValueError(f"the name {part.name!r} is taken by one of relaylab's own {group}")
    _registered[group][part.name] = part
    return part


def solver(model: str | None = None, name: str | None = None) -> Callable[[OwnSolver], OwnSolver]:
    """A decorator that makes a function of a `Problem` known as a solver.

    Parameters
    ----------
    model
        The model that it solves. Default: every model.
    name
        What scenarios call it. Default: the function's name.
    """
    if callable(model):
        raise TypeError('write @relaylab.solver("wlan"), or @relaylab.solver() for every model')

    def add(function: OwnSolver) -> OwnSolver:
        own = name or function.__name__
        if any(own in built_in_solvers(each) for each in ([model] if model else models())):
            raise ValueError(f"the name {own!r} is taken by one of relaylab's own solvers")
        _registered["solvers"][f"{model or _ANY_MODEL}.{own}"] = function
        return function

    return add


def load_plugin(file: str | os.PathLike[str]) -> None:
    """Run a Python file, so that the solvers, models and MACs that it registers can be named in scenarios."""
    with inside(file):
        text = read_text(Path(file))
    load_sources({os.fspath(file): text})


def load_sources(texts: Mapping[str, str]) -> None:
    for file, text in texts.items():
        if sources.get(file) == text:
            continue
        before = {group: dict(own) for group, own in _registered.items()}
        module = ModuleType("relaylab_plugin_" + Path(file).stem.replace(".", "_"))
        sys.modules[module.__name__] = module
        module.__file__ = file
        linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
        suspect(file, file)
        with blaming_plugins():
            try:
                code = compile(text, file, "exec")
            except (SyntaxError, ValueError) as error:
                raise PluginError(f"the plug-in {file} is not valid Python: {error}") from None
            exec(code, vars(module))
        if _registered == before:
            raise BadInputError(f"{file}: it registers nothing; use @relaylab.solver(...) or @relaylab.register")
        for key in _registered["solvers"].keys() - before["solvers"].keys():
            if (model := key.partition(".")[0]) != _ANY_MODEL:
                named(models(), model, f"{file}: the model of its solver")
        sources[file] = text


def named(registry: Mapping[str, T], name: object, key: str) -> T:
    """The entry of this name, or a refusal that lists the valid ones."""
    if not isinstance(name, str) or name not in registry:
        problem = "missing" if name is None else f"unknown name {name!r}"
        raise BadInputError(f"{key}: {problem}; {choices(name, registry)}")
    return registry[name]


@cache
def _installed(group: str) -> dict[str, Any]:
    found = {}
    for point in entry_points(group=f"relaylab.{group}"):
        try:
            part = point.load()
        except Exception as error:
            raise PluginError.of(point.value, error) from None
        suspect(inspect.getfile(part), point.value)
        found[point.name if group == "solvers" else part.name] = part
    return found


@cache
def _built_in(parent: str, export: str) -> dict[str, Any]:
    return {name: getattr(package, export) for name, package in _packages(parent, export).items()}


@cache
def built_in_solvers(model: str) -> dict[str, Solver]:
    package = _packages("placement", "MODEL").get(model)
    found: dict[str, Solver] = package.SOLVERS if package else {}
    return found | {name: solver for name, solver in baselines.SOLVERS.items() if name not in found}


@cache
def _packages(parent: str, export: str) -> dict[str, ModuleType]:
    found = pkgutil.iter_modules(import_module(parent).__path__)
    packages = [import_module(f"{parent}.{module.name}") for module in found if module.ispkg]
    return {getattr(package, export).name: package for package in packages if hasattr(package, export)}
