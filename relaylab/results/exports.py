"""The plan for other tools: a list of relays, and for a site in degrees, GeoJSON and KML."""

import json
import re
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from basics.points import Ints
from phy.propagation import distance_m
from placement.layout import Layout
from relaylab.formats.projection import bearing_deg
from relaylab.results.as_json import node_table, records
from relaylab.results.result import Result

Feature = tuple[dict[str, Any], list[list[float]]]
"""Properties, and positions with the longitude first."""

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def relay_table(result: Result) -> pd.DataFrame:
    """The mounting list: each relay, the node that it points at towards the gateway, and who uses it."""
    layout, radio, origin = result.layout, result.scenario.radio, result.site.origin
    nodes, routes, is_relay = layout.nodes, layout.routes, ~np.isin(layout.nodes.role, ["gateway", "user"])
    route, position = np.nonzero(routes.paths >= 0)
    node, weight = routes.paths[route, position], nodes.weight[routes.user]
    above = upstream(layout)
    linked = is_relay & (above >= 0)
    ones, others = nodes[linked], nodes[above[linked]]
    received_dbm = np.minimum(radio.received_dbm(ones, others), radio.received_dbm(others, ones))
    rate_bps = radio.rate_table.fastest_bps(received_dbm)
    thresholds_dbm = radio.reception_table.sensitivity_dbm
    margin_db = received_dbm - [thresholds_dbm.get(rate, radio.reception_table.weakest_dbm) for rate in rate_bps]
    if not result.scenario.mac.uses_rate_table:
        loss_db, margin_db = radio.propagation.loss_db(others, ones), np.full(len(ones), radio.margin_db)
        rate_bps = np.where(
            others.role == "gateway", *(radio.shannon_bps(role, loss_db) for role in ("gateway", "relay"))
        )
    pointing = {
        "points_at": others.ids,
        "bearing_deg": bearing_deg(ones.xy_m, others.xy_m, origin),
        "distance_m": distance_m(ones.xy_m, others.xy_m),
        "rate_bps": rate_bps,
        "margin_db": margin_db,
    }
    to_gateways_m = distance_m(nodes.xy_m[is_relay, None], layout.gateways.xy_m)
    table = node_table(nodes[is_relay], origin).assign(height_m=radio.heights_m(nodes[is_relay]))
    if result.site.existing:
        table["existing"] = result.site.stands_already(nodes[is_relay])
    return table.join(pd.DataFrame(pointing, np.flatnonzero(linked[is_relay]))).assign(
        gateway_distance_m=to_gateways_m.min(axis=1) if to_gateways_m.size else np.nan,
        users=np.bincount(node, minlength=len(nodes))[is_relay],
        weight_share=np.bincount(node, weight[route], len(nodes))[is_relay] / (weight.sum() or 1),
    )


def upstream(layout: Layout) -> Ints:
    """For each node, its neighbour towards the gateway on most of its routes, or -1."""
    route, before, after = layout.routes.hops()
    is_uphill = (layout.nodes.role[layout.routes.paths[:, 0]] == "user")[route]
    hops = np.column_stack([np.where(is_uphill, before, after), np.where(is_uphill, after, before)])
    links, uses = np.unique(hops[layout.nodes.role[hops[:, 0]] != "user"], axis=0, return_counts=True)
    links, above = links[np.argsort(uses, kind="stable")], np.full(len(layout.nodes), -1)
    above[links[:, 0]] = links[:, 1]
    return above


def features(summary: dict[str, Any], relays: pd.DataFrame) -> list[Feature]:
    """Each node and link. A relay has its row of the mounting list."""
    at = {node["id"]: [node["lon"], node["lat"]] for node in summary["nodes"]}
    mounting = {row["id"]: row for row in records(relays.drop(columns=["x_m", "y_m", "lat", "lon"]))}
    nodes = [
        (mounting.get(node["id"], {"id": node["id"], "role": node["role"]}), [at[node["id"]]])
        for node in summary["nodes"]
    ]
    return nodes + [({"role": "link", **link}, [at[link["from"]], at[link["to"]]]) for link in summary["links"]]


def geojson_text(parts: list[Feature]) -> str:
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "LineString", "coordinates": at}
            if at[1:]
            else {"type": "Point", "coordinates": at[0]},
        }
        for properties, at in parts
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def kml_text(parts: list[Feature], name: str) -> str:
    """A folder for each role, and one for the links."""

    def add(parent: ElementTree.Element, tag: str, text: object = None, **attributes: str) -> ElementTree.Element:
        child = ElementTree.SubElement(parent, tag, attributes)
        child.text = None if text is None else _NOT_IN_XML.sub("\ufffd", str(text))
        return child

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    add(document := add(root, "Document"), "name", name)
    folders: dict[str, ElementTree.Element] = {}
    for properties, at in parts:
        if (group := properties["role"]) not in folders:
            add(folders.setdefault(group, add(document, "Folder")), "name", f"{group}s")
        placemark = add(folders[group], "Placemark")
        add(placemark, "name", properties.get("id") or f"{properties['from']} to {properties['to']}")
        data = add(placemark, "ExtendedData")
        for key, value in properties.items():
            add(add(data, "Data", name=key), "value", value)
        add(add(placemark, "LineString" if at[1:] else "Point"), "coordinates", " ".join(f"{x},{y}" for x, y in at))
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"
