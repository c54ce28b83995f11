"""`make docs`: write the scenario reference and its JSON Schema from the option models."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from phy.radio import Radio
from phy.rates import RATE_TABLES
from relaylab.inputs.schema import Schema, scenario_schema
from relaylab.plugins import registry

_TYPES = {"integer": "whole number", "string": "text", "boolean": "true or false", "array": "list", "object": "table"}
_OPENING = """# Scenario reference

Every key of a scenario. [Scenarios](scenarios.md) shows how they fit together. An unknown key is refused.
`make docs` generates this page, and [scenario.schema.json](scenario.schema.json) for editors, from the code.
"""


def files() -> dict[str, str]:
    schema = scenario_schema()
    return {"reference.md": "\n".join(_page(schema)), "scenario.schema.json": json.dumps(schema, indent=1) + "\n"}


def _page(schema: Schema) -> Iterator[str]:
    defined = schema["$defs"]
    yield _OPENING
    yield _keys("## Top level", schema)
    yield _keys("## `[site]`", schema["properties"]["site"])
    yield _keys("### A point", defined["InlinePoint"])
    yield _keys("### A file", defined["FileSource"])
    for shape in ("Disc", "Hotspot", "Rectangle", "Hilltops"):
        yield _keys(f'### `shape = "{shape.lower()}"`', defined[shape], without="shape")
    yield _keys("### A row of `links`", defined["LinkRow"])
    yield _keys("### A file of `links`", defined["LinkFile"])
    yield _keys("## `[radio]`", defined["Radio"])
    yield _model_radios()
    yield _keys("### A row of `rates`", defined["RateRow"])
    yield _rate_tables()
    yield _keys("### A table of `terrain`", defined["TerrainSource"])
    yield _keys("### The table `buildings`", defined["BuildingSource"])
    yield _keys("### A row of `measured_loss`", defined["MeasuredRow"])
    yield _keys("### The table form of `survey`", defined["SurveyFile"])
    yield _keys("## `[devices.NAME]`", defined["Device"])
    yield _keys("## `[placement]`", defined["Placement"])
    for name, model in registry.models().items():
        yield _keys(f'### `model = "{name}"`', defined[model.__name__])
        yield _solvers(name)
    yield _keys("### A row of `masts`", defined["Mast"])
    yield _keys("### A row of `tight_spots`", defined["TightSpot"])
    yield _keys("## `[simulation]`", defined["Simulation"] | {"required": []})
    yield _keys("### The table `watts`", defined["Watts"])
    for name, mac in registry.macs().items():
        yield _keys(f'### `mac = "{name}"`', defined[mac.__name__])
    yield _keys("## `[[events]]`", defined["Event"])
    yield _keys("## `[verify]`", defined["Verify"])
    yield _keys("## `[layout]`", defined["LayoutTable"])


def _solvers(model_name: str) -> str:
    rows = [[f"`{name}`", solver.__doc__ or ""] for name, solver in registry.solvers(model_name).items()]
    return _table(["Solver", "Method"], rows)


def _keys(heading: str, options: Schema, without: str = "") -> str:
    """A section on one table of options, with a row for each key."""
    rows = []
    for key, schema in options["properties"].items():
        if key == without or not schema["description"]:
            continue
        default = "required" if key in options.get("required", ()) else _as_code(schema.get("default"))
        rows.append([f"`{key}`", _type(schema), default, schema["description"]])
    opening = f"{options['description']}\n\n" if "description" in options else ""
    return f"{heading}\n\n{opening}{_table(['Key', 'Value', 'Default', 'Meaning'], rows)}"


def _type(schema: Schema) -> str:
    """The values that a key takes, in words."""
    if "const" in schema:
        return _as_code(schema["const"])
    if "enum" in schema:
        return ", ".join(map(_as_code, schema["enum"]))
    if forms := schema.get("anyOf") or schema.get("oneOf"):
        types = [_type(form) for form in forms if form.get("type") != "null"]
        return " or ".join(dict.fromkeys(types))
    if "type" not in schema:
        name = schema.get("$ref", "").removeprefix("#/$defs/")
        return name.lower() if name in ("Points", "Areas", "Links") else "table"
    return str(_TYPES.get(schema["type"], schema["type"]))


def _as_code(value: Any) -> str:
    return "" if value is None else f"`{_toml(value)}`"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        entries = ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items())
        return "{" + entries + "}"
    if isinstance(value, float):
        return f"{value:.7g}".replace("e+0", "e")
    return json.dumps(value)


def _model_radios() -> str:
    """The keys in which some model's radio differs from a hand-written layout's."""
    radios = {name: model.default_radio.model_dump() for name, model in registry.models().items()}
    rows = []
    for key, default in Radio().model_dump().items():
        values = [radio[key] for radio in radios.values()]
        if any(value != default for value in values):
            rows.append([f"`{key}`", *(_as_code(value) or "unset" for value in values)])
    return f"### Each model's radio\n\n{_table(['Key', *radios], rows)}"


def _rate_tables() -> str:
    rows = []
    for name, table in RATE_TABLES.items():
        (given,) = table[0].model_fields_set - {"rate_bps"}
        steps = ", ".join(f"{row.rate_bps / 1e6:g} at {getattr(row, given):g}" for row in table)
        rows.append([f"`{name}`", f"`{given}`", steps])
    return f"### Rate tables\n\n{_table(['Name', 'Threshold', 'Mbit/s at each threshold'], rows)}"


def _table(header: list[str], rows: list[list[str]]) -> str:
    """In Markdown, where a cell cannot span lines."""
    text = ""
    for row in [header, ["---"] * len(header), *rows]:
        cells = [" ".join(cell.split()) for cell in row]
        text += f"| {' | '.join(cells)} |\n"
    return text


if __name__ == "__main__":
    for file_name, contents in files().items():
        Path(__file__).with_name(file_name).write_text(contents, encoding="utf-8")
