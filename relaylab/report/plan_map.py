"""What goes on the map of a result: who uses which relay, and each node's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from basics.points import Bools, Points, Strings
from placement.layout import Layout
from placement.site import Site
from relaylab.report.maps import MOST_MARKS, Map
from relaylab.report.style import BAD, COLOURS, INK, WITHOUT_RELAYS, label
from relaylab.report.tables import figure_lines
from relaylab.results.result import PLAN, Result

_DIRECT = "#8793a0"


def plan_map(result: Result, figures: Mapping[str, pd.DataFrame]) -> Map:
    """`figures` has a table for relays and one for users, each with their ids as its index."""
    layout, nodes, site = result.layout, result.layout.nodes, result.site
    drawn, colours, unserved = Map.of(site, nodes.xy_m), _colours(layout), _unserved(result)
    if site.candidates is not None:
        drawn.add_points("candidate", site.candidates, WITHOUT_RELAYS, _tips(site.candidates.with_role("candidate")))
    links, is_user = layout.routes.links(), nodes.role == "user"
    access = is_user[links].any(axis=1)
    if not result.on_density:
        hops = links[access]
        by_user = colours[np.where(is_user[hops[:, 0]], hops[:, 0], hops[:, 1])]
        drawn.add_links(nodes.xy_m[hops[:, 0]], nodes.xy_m[hops[:, 1]], by_user, False)
    drawn.add_links(nodes.xy_m[links[~access, 0]], nodes.xy_m[links[~access, 1]], np.full((~access).sum(), INK), True)
    kinds = np.where(unserved, "unserved", nodes.role)
    if site.existing is not None:
        kinds[site.stands_already(nodes) & (nodes.role == "relay")] = "existing"
    for kind in ("user", "unserved", *sorted(set(kinds) - {"user", "unserved", "gateway"}), "gateway"):
        own = kinds == kind
        is_cell = result.on_density and kind in ("user", "unserved") and own.sum() > 1000
        tips = None if is_cell else _tips(nodes[own], figures.get("users" if is_user[own].any() else "relays"))
        drawn.add_points(kind, nodes[own], {"unserved": BAD, "gateway": INK}.get(kind) or colours[own], tips)
    return drawn


def site_map(site: Site) -> Map:
    """A site as it was read."""
    layers = {
        "candidate": (site.candidates, WITHOUT_RELAYS),
        "user": (site.users, COLOURS[0]),
        "existing": (site.existing, COLOURS[2]),
        "relay": (site.relays, COLOURS[1]),
        "gateway": (site.gateways, INK),
    }
    drawn = Map.of(site, np.vstack([points.xy_m for points, _ in layers.values() if points is not None]))
    for name, (points, colour) in layers.items():
        if points is not None:
            table = pd.DataFrame({"weight": points.weight, "demand_bps": points.demand_bps}, points.ids)
            drawn.add_points(name, points, colour, _tips(points.with_role(name), table if name == "user" else None))
    return drawn


def _tips(points: Points, figures: pd.DataFrame | None = None) -> list[str] | None:
    if len(points) > MOST_MARKS:
        return None
    rows = [{}] * len(points) if figures is None else figures.reindex(points.ids).to_dict("records")
    heads = (f"{label(name, 80)} ({role})" for name, role in zip(points.ids, points.role, strict=True))
    places = (f"{x_m:,.0f} m east, {y_m:,.0f} m north" for x_m, y_m in points.xy_m)
    return ["\n".join([head, place, *figure_lines(row)]) for head, place, row in zip(heads, places, rows, strict=True)]


def _colours(layout: Layout) -> Strings:
    """Each relay has its own, and a user takes that of the node next to it on its path."""
    nodes, routes = layout.nodes, layout.routes
    is_relay = (nodes.role != "user") & (nodes.role != "gateway")
    colours = np.full(len(nodes), _DIRECT, dtype=object)
    colours[is_relay] = np.resize(COLOURS, is_relay.sum())
    last_but_one = routes.paths[np.arange(len(routes)), routes.hop_counts - 1]
    colours[routes.user] = colours[np.where(routes.paths[:, 0] == routes.user, routes.paths[:, 1], last_but_one)]
    return colours


def _unserved(result: Result) -> Bools:
    nodes = result.layout.nodes
    if result.users is None:
        return np.isin(np.arange(len(nodes)), result.layout.unrouted)
    ids = set(result.users.loc[(result.users["variant"] == PLAN) & ~result.users["served"], "user"])
    return np.array([name in ids for name in nodes.ids], dtype=bool)
