"""The scenario format as a JSON Schema, for editors. It is built from the same option models that check a scenario."""

from typing import Any

from pydantic.json_schema import models_json_schema

from basics.options import Options
from phy.radio import Radio
from placement.shapes import Disc, Hotspot, Rectangle
from relaylab.inputs.scenario import Placement, Simulation, TopLevel, Verify
from relaylab.inputs.site_options import FileSource, InlinePoint, LayoutTable, SiteTable
from relaylab.plugins import registry

Schema = dict[str, Any]


def scenario_schema() -> Schema:
    """The schema, with the keys of every installed model and MAC."""
    models, macs = registry.models(), registry.macs()
    kinds: list[type[Options]] = [TopLevel, Radio, Placement, Simulation, LayoutTable, InlinePoint, FileSource]
    kinds += [Verify, Disc, Hotspot, Rectangle, *models.values(), *macs.values()]
    references, found = models_json_schema([(kind, "validation") for kind in kinds])
    defined = found["$defs"]

    def to(kind: type[Options]) -> Schema:
        return references[kind, "validation"]

    def of(kind: type[Options]) -> Schema:
        return defined[to(kind)["$ref"].rpartition("/")[2]]

    def table(common: type[Options], own: type[Options], required: list[str], **names: list[str]) -> Schema:
        """A table's common keys with one plug-in's own."""
        keys = of(common)["properties"] | of(own)["properties"]
        keys |= {key: keys[key] | {"enum": allowed} for key, allowed in names.items()}
        required = [*required, *of(own).get("required", [])]
        return {"type": "object", "properties": keys, "required": required, "additionalProperties": False}

    pair = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
    file = [{"type": "string"}, to(FileSource)]
    outline = {"type": "array", "items": {"anyOf": [pair, to(InlinePoint)]}, "minItems": 3}
    defined["Points"] = _one_or_many([pair, to(InlinePoint), *file, to(Disc), to(Hotspot), to(Rectangle)])
    defined["Areas"] = _one_or_many([*file, outline])
    site_keys = {
        key: {"$ref": f"#/$defs/{'Areas' if key.startswith('keep') else 'Points'}", "description": about}
        for key, about in SiteTable.ABOUT.items()
    }
    placements = [
        table(Placement, model, ["model"], model=[name], solver=list(registry.solvers(name)))
        for name, model in models.items()
    ]
    tables = {
        "site": {"properties": site_keys, "required": ["gateways", "users"], "additionalProperties": False},
        "layout": to(LayoutTable),
        "radio": to(Radio),
        "verify": to(Verify),
        "placement": {"anyOf": placements},
        "simulation": {"anyOf": [table(Simulation, mac, [], mac=[name]) for name, mac in macs.items()]},
    }
    keys = of(TopLevel)["properties"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "relaylab scenario",
        "type": "object",
        "properties": keys | {key: own | {"description": keys[key]["description"]} for key, own in tables.items()},
        "additionalProperties": False,
        "oneOf": [{"required": ["site", "placement"]}, {"required": ["layout"]}],
        "$defs": defined,
    }


def _one_or_many(forms: list[Schema]) -> Schema:
    return {"anyOf": [*forms, {"type": "array", "items": {"anyOf": forms}}]}
