"""Find an experiment's folder, bundled or one's own, and import it."""

import hashlib
import tomllib
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from basics.options import BadInputError
from relaylab.formats.errors import inside
from relaylab.formats.text import read_text
from relaylab.plugins.registry import import_package, named

SCENARIO = "scenario.toml"
PUBLISHED = "published.csv"
_HOME = Path(__file__).resolve().parent


def bundled_folders() -> dict[str, Path]:
    return {file.parent.name: file.parent for file in sorted(_HOME.glob(f"*/{SCENARIO}"))}


def find_folder(name_or_path: str) -> Path:
    """A folder that holds an experiment wins over a bundled paper of its name, so that a copy runs its own code."""
    path = Path(name_or_path)
    if (path / "__init__.py").is_file():
        return path.resolve()
    bundled = bundled_folders()
    if name_or_path not in bundled and (path.exists() or len(path.parts) > 1):
        raise BadInputError(f"{name_or_path}: not an experiment's folder, which has __init__.py and {SCENARIO}")
    return named(bundled, name_or_path, "PAPER")


def read_scenario_tables(folder: Path) -> dict[str, Any]:
    """As written. They need not be a whole scenario, since the unknowns add their keys."""
    with inside(folder / SCENARIO):
        try:
            return tomllib.loads(read_text(folder / SCENARIO))
        except tomllib.TOMLDecodeError as error:
            raise BadInputError(f"not valid TOML: {error}") from None


def import_folder(folder: Path) -> ModuleType:
    """The folder as a package, so that its files can import each other relatively, wherever it is."""
    if folder.parent == _HOME:
        return import_module(f"experiments.{folder.name}")
    return import_package(f"experiment_{hashlib.sha256(bytes(folder)).hexdigest()[:8]}", folder)
