"""Models, solvers and MACs by name. There is no central list.

They are the sub-packages of `placement` that export `MODEL` and `SOLVERS`, those of `mac` that export `MAC`, whatever
a plug-in file registers, and the entry points in the groups `relaylab.models`, `relaylab.macs` and `relaylab.solvers`
(named `model.solver`).
"""

import linecache
import os
import sys
from collections.abc import Callable, Mapping
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from basics.arguments import checking_arguments
from basics.options import BadInputError, choices
from mac.protocol import Mac
from placement.model import Model, Solver
from placement.problem import OwnSolver, adapted
from relaylab.formats.errors import inside
from relaylab.formats.text import read_text
from relaylab.plugins.discovery import (
    built_in_mac,
    built_in_macs,
    built_in_model,
    built_in_models,
    built_in_solvers,
    installed,
)
from relaylab.plugins.errors import PluginError, blaming_plugins, mark_as_plugin

T = TypeVar("T")
_ANY_MODEL = "*"

sources: dict[str, str] = {}
"""The text of each plug-in file that has been loaded, by its path, for workers to load too."""
packages: dict[str, Path] = {}
"""The folder of each package that `import_package` has named, for workers to import too."""
registered: dict[str, dict[str, Any]] = {"models": {}, "macs": {}, "solvers": {}}
"""What the decorators have added. A solver's key is `model.solver`."""


def models() -> dict[str, type[Model]]:
    return built_in_models() | installed("models") | registered["models"]


def macs() -> dict[str, type[Mac]]:
    return built_in_macs() | installed("macs") | registered["macs"]


def model_named(name: object, key: str) -> type[Model]:
    """As `named`, but it loads the other models only to list them in a refusal."""
    added = installed("models") | registered["models"]
    model = added.get(name) or built_in_model(name) if isinstance(name, str) else None
    return model or named(models(), name, key)


def mac_named(name: object, key: str) -> type[Mac]:
    added = installed("macs") | registered["macs"]
    mac = added.get(name) or built_in_mac(name) if isinstance(name, str) else None
    try:
        return mac or named(macs(), name, key)
    except BadInputError as error:
        raise BadInputError(f"{error}. A MAC in a file of its own needs --plugin FILE, or load_plugin") from None


def relay_roles() -> dict[str, str]:
    """Every model's own kinds of relay: each one's role, and its name on a map."""
    roles: dict[str, str] = {}
    for model in models().values():
        roles |= model.relay_roles
    return roles


def solvers(model: str) -> dict[str, Solver]:
    """A model's solvers by name. A plug-in's solver never replaces one of ours."""
    built_in = built_in_solvers(model)
    added = {}
    for key, function in (installed("solvers") | registered["solvers"]).items():
        solved_model, _, name = key.partition(".")
        if solved_model in (model, _ANY_MODEL) and name not in built_in:
            added[name] = adapted(function)
    return built_in | added


def register(part: T) -> T:
    """A class decorator that makes a `Model` or a `Mac` known by its `name`."""
    if not (isinstance(part, type) and issubclass(part, Model | Mac)):
        raise TypeError("register takes a subclass of relaylab.Model or relaylab.Mac")
    if missing := sorted(part.__abstractmethods__):
        raise TypeError(f"{part.__name__} lacks {', '.join(missing)}")
    is_model = issubclass(part, Model)
    group = "models" if is_model else "macs"
    built_in = built_in_models() if is_model else built_in_macs()
    if part.name in built_in:
        raise ValueError(f"the name {part.name!r} is taken by one of relaylab's own {group}")
    registered[group][part.name] = part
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
        solver_name = name or function.__name__
        solved_models = [model] if model else list(models())
        if any(solver_name in built_in_solvers(solved_model) for solved_model in solved_models):
            raise ValueError(f"the name {solver_name!r} is taken by one of relaylab's own solvers")
        registered["solvers"][f"{model or _ANY_MODEL}.{solver_name}"] = function
        return function

    return add


@checking_arguments
def load_plugin(file: str | os.PathLike[str]) -> None:
    """Run a Python file, so that the solvers, models and MACs that it registers can be named in scenarios."""
    with inside(file):
        text = read_text(Path(file))
    load_sources({os.fspath(file): text})


def load_sources(texts: Mapping[str, str]) -> None:
    """Run each plug-in's text, given by its path, unless that same text has been run already."""
    for file, text in texts.items():
        if sources.get(file) == text:
            continue
        registered_before = {group: dict(parts) for group, parts in registered.items()}
        _run_as_module(file, text)
        if registered == registered_before:
            raise BadInputError(f"{file}: it registers nothing; use @relaylab.solver(...) or @relaylab.register")
        for key in registered["solvers"].keys() - registered_before["solvers"].keys():
            solved_model = key.partition(".")[0]
            if solved_model != _ANY_MODEL:
                named(models(), solved_model, f"{file}: the model of its solver")  # refuses an unknown one
        sources[file] = text


def _run_as_module(file: str, text: str) -> None:
    """Run the text, and not the file, which a worker on another machine does not have."""
    module = ModuleType("relaylab_plugin_" + Path(file).stem.replace(".", "_"))
    module.__file__ = file
    sys.modules[module.__name__] = module  # so that its classes can be pickled
    linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)  # so that tracebacks show its lines
    mark_as_plugin(file, name=file)
    with blaming_plugins():
        try:
            code = compile(text, file, "exec")
        except (SyntaxError, ValueError) as error:
            raise PluginError(f"the plug-in {file} is not valid Python: {error}") from None
        exec(code, vars(module))


def import_package(name: str, folder: Path) -> ModuleType:
    """Import a folder under this name, wherever it is. Like a plug-in file, it may register things."""
    if name not in sys.modules:
        spec = spec_from_file_location(name, folder / "__init__.py", submodule_search_locations=[str(folder)])
        assert spec is not None and spec.loader is not None
        sys.modules[name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
        packages[name] = folder
    return sys.modules[name]


def named(registry: Mapping[str, T], name: object, key: str) -> T:
    """The entry of this name, or a refusal that lists the valid ones."""
    if not isinstance(name, str) or name not in registry:
        problem = "missing" if name is None else f"unknown name {name!r}"
        raise BadInputError(f"{key}: {problem}; {choices(name, registry)}")
    return registry[name]
