"""Generic code names no model, MAC, solver, rate table or model's role. Each of those brings its own facts."""

import ast
import re
from pathlib import Path

import pytest

import relaylab
from phy.rates import RATE_TABLES
from relaylab.inputs.site_options import SiteTable
from relaylab.plugins import registry

PACKAGE = Path(relaylab.__file__).parent
# Radiotap has a field for each standard, and the standards' rate tables bear their names.
NOT_GENERIC = (PACKAGE / "report/models", PACKAGE / "examples", PACKAGE / "formats/radiotap.py")
# Help for people, on which no behaviour depends.
EXAMPLES_IN_MESSAGES = {
    'write @relaylab.solver("wlan"), or @relaylab.solver() for every model',
    SiteTable.ABOUT["existing"],
}


def generic_files(pattern):
    files = [file for file in PACKAGE.rglob(pattern) if not any(map(file.is_relative_to, NOT_GENERIC))]
    return [*files, *PACKAGE.glob(f"report/models/__init__{pattern[1:]}")]


def texts_and_imports(source):
    """Docstrings are left out, since they give examples."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
            yield node.value
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def naming(texts):
    """Solvers have everyday names, such as `random`, so those count only as a whole text."""
    names = {*registry.models(), *registry.macs(), *registry.relay_roles(), *RATE_TABLES}
    solvers = {name for model in registry.models() for name in registry.built_in_solvers(model)}
    any_name = re.compile(rf"\b({'|'.join(map(re.escape, names))})\b")
    return [text for text in texts if text in solvers or any_name.search(text)]


@pytest.mark.parametrize(
    "source",
    [
        'is_mesh = model.name == "mesh"',
        'shapes = {"ntrs": "diamond"}',
        'skip = solver == "given"',
        'said = f"{key} follows aironet_1100"',
        "from mac.dcf import Dcf",
        "from placement import wimax",
    ],
)
def test_the_search_finds_each_kind_of_name(source):
    assert naming(texts_and_imports(source))


def test_generic_code_names_none():
    found = {}
    for file in generic_files("*.py"):
        if named := set(naming(texts_and_imports(file.read_text(encoding="utf-8")))) - EXAMPLES_IN_MESSAGES:
            found[file] = named
    for file in generic_files("*.html"):
        if named := naming(file.read_text(encoding="utf-8").splitlines()):
            found[file] = named
    assert found == {}
