"""The plan for other tools: a list of relays, and for a site in degrees, GeoJSON and KML."""

import json
import re
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from phy.propagation import distance_m
from relaylab.result import Result
from relaylab.summary import node_table

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def relay_table(result: Result) -> pd.DataFrame:
    """Each relay, its distance from the nearest gateway, and how many users, with what share of the weight, use it."""
    nodes, routes = result.layout.nodes, result.layout.routes
    route, position = np.nonzero(routes.paths >= 0)
    node, weight = routes.paths[route, position], nodes.weight[routes.user]
    relays = (nodes.role != "gateway") & (nodes.role != "user")
    to_gateways_m = distance_m(nodes.xy_m[relays, None], result.layout.gateways.xy_m)
    return node_table(nodes[relays], result.site.origin).assign(
        gateway_distance_m=to_gateways_m.min(axis=1) if to_gateways_m.size else np.nan,
        users=np.bincount(node, minlength=len(nodes))[relays],
        weight_share=np.bincount(node, weight[route], len(nodes))[relays] / (weight.sum() or 1),
    )


def _features(summary: dict[str, Any]) -> list[tuple[dict[str, Any], list[list[float]]]]:
    """The properties and the positions, longitude first, of each node and link."""
    at = {node["id"]: [node["lon"], node["lat"]] for node in summary["nodes"]}
    nodes = [({"id": node["id"], "role": node["role"]}, [at[node["id"]]]) for node in summary["nodes"]]
    return nodes + [(link, [at[link["from"]], at[link["to"]]]) for link in summary["links"]]


def geojson_text(summary: dict[str, Any]) -> str:
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "LineString", "coordinates": at}
            if at[1:]
            else {"type": "Point", "coordinates": at[0]},
        }
        for properties, at in _features(summary)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def kml_text(summary: dict[str, Any], name: str) -> str:
    """A folder for each role, and one for the links."""

    def add(parent: ElementTree.Element, tag: str, text: object = None, **attributes: str) -> ElementTree.Element:
        child = ElementTree.SubElement(parent, tag, attributes)
        child.text = None if text is None else _NOT_IN_XML.sub("\ufffd", str(text))
        return child

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    add(document := add(root, "Document"), "name", name)
    folders: dict[str, ElementTree.Element] = {}
    for properties, at in _features(summary):
        if (group := properties.get("role", "link")) not in folders:
            add(folders.setdefault(group, add(document, "Folder")), "name", f"{group}s")
        placemark = add(folders[group], "Placemark")
        add(placemark, "name", properties.get("id") or f"{properties['from']} to {properties['to']}")
        data = add(placemark, "ExtendedData")
        for key, value in properties.items():
            add(add(data, "Data", name=key), "value", value)
        add(add(placemark, "LineString" if at[1:] else "Point"), "coordinates", " ".join(f"{x},{y}" for x, y in at))
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"
