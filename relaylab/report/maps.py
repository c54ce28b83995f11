"""The map of who uses which relay."""

from itertools import cycle
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon

from phy.points import Bools, Floats, Points
from placement.layout import Layout
from placement.site import Site
from relaylab.report.style import BAD, COLOURS, INK, MUTED, WITHOUT_RELAYS, label
from relaylab.result import PLAN, Result

_MANY = 1500  # more marks than this are drawn as pixels, to keep the page small
_MOST_LABELS = 30
_DIRECT = "#8793a0"


def site_map(result: Result) -> Figure:
    nodes = result.layout.nodes
    low_m, high_m = extent_m(nodes.xy_m)
    figure = Figure(figsize=(8.6, float(np.clip(7.6 * (high_m - low_m)[1] / (high_m - low_m)[0], 2.2, 7.0)) + 1))
    axes, colours, unserved = figure.subplots(), _colours(result.layout), _unserved(result)
    served = (nodes.role == "user") & ~unserved
    _draw_ground(axes, result.site)
    _draw_links(axes, result.layout, colours, with_users=not result.on_density)
    _draw_users(axes, nodes[served], colours[served], result.on_density)
    if unserved.any():
        size = float(np.clip(3000 / unserved.sum(), 3, 28))
        _marks(axes, nodes.xy_m[unserved], s=size, c=BAD, marker="x", linewidths=size / 20, label="unserved", zorder=4)
    _draw_masts(axes, nodes, colours)
    axes.set(xlim=(low_m[0], high_m[0]), ylim=(low_m[1], high_m[1]), aspect="equal")
    axes.set(xlabel="East (m)", ylabel="North (m)")
    figure.legend(loc="outside upper center", ncols=7, handletextpad=0.3, columnspacing=1.2)
    return figure


def _marks(axes: Axes, xy_m: Floats, **look: Any) -> None:
    axes.scatter(xy_m[:, 0], xy_m[:, 1], rasterized=len(xy_m) > _MANY, **look)


def _colours(layout: Layout) -> Floats:
    """Each relay has its own, and a user takes that of the node next to it on its path."""
    nodes, routes = layout.nodes, layout.routes
    is_relay = (nodes.role != "user") & (nodes.role != "gateway")
    colours = to_rgba_array([_DIRECT])[np.zeros(len(nodes), dtype=int)]
    colours[is_relay] = to_rgba_array(COLOURS)[np.arange(is_relay.sum()) % len(COLOURS)]
    last_but_one = routes.paths[np.arange(len(routes)), routes.hop_counts - 1]
    colours[routes.user] = colours[np.where(routes.paths[:, 0] == routes.user, routes.paths[:, 1], last_but_one)]
    return colours


def _draw_links(axes: Axes, layout: Layout, colours: Floats, with_users: bool) -> None:
    xy_m, is_user, links = layout.nodes.xy_m, layout.nodes.role == "user", layout.routes.links()
    access = is_user[links].any(axis=1)
    axes.add_collection(LineCollection(list(xy_m[links[~access]]), colors=INK, linewidths=1.3, zorder=3))
    if with_users:
        hops = links[access]
        width, alpha = (0.5, 0.4) if len(hops) > 60 else (1.2, 0.8)
        by_user = colours[np.where(is_user[hops[:, 0]], hops[:, 0], hops[:, 1])]
        lines = LineCollection(list(xy_m[hops]), colors=by_user, linewidths=width, alpha=alpha)
        axes.add_collection(lines).set_rasterized(len(hops) > _MANY)


def _draw_masts(axes: Axes, nodes: Points, colours: Floats) -> None:
    """Gateways and relays, a shape for each role, and the ids of as many nodes as stay legible."""
    is_user = nodes.role == "user"
    scale = float(np.clip(60 / max((~is_user).sum(), 1), 0.15, 1))
    relay_roles = sorted(set(nodes.role[~is_user]) - {"gateway"}, reverse=True)
    for role, marker in (*zip(relay_roles, cycle("^DPv")), ("gateway", "s")):
        if (shown := nodes.role == role).any():
            fill, size = (INK, 80) if role == "gateway" else (colours[shown], 130 if marker == "^" else 90)
            _marks(axes, nodes.xy_m[shown], s=size * scale, c=fill, marker=marker, edgecolors=INK, zorder=5, label=role)
    named = nodes if len(nodes) <= _MOST_LABELS else nodes[~is_user]
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for name, xy_m in zip(named.ids, named.xy_m, strict=True) if len(named) <= _MOST_LABELS else ():
        axes.annotate(label(name), xy_m, (7, 6), textcoords="offset points", size=8.5, path_effects=halo, zorder=6)


def extent_m(xy_m: Floats) -> tuple[Floats, Floats]:
    """The corners of a view of these points that has a margin and is never a sliver."""
    centre_m, size_m = (xy_m.min(axis=0) + xy_m.max(axis=0)) / 2, np.ptp(xy_m, axis=0)
    half_m = np.maximum(size_m, 0.2 * size_m.max()) / 2 + max(0.07 * size_m.max(), 1)
    return centre_m - half_m, centre_m + half_m


def _unserved(result: Result) -> Bools:
    nodes = result.layout.nodes
    if result.users is None:
        return (nodes.role == "user") & ~np.isin(np.arange(len(nodes)), result.layout.routes.user)
    ids = set(result.users.loc[(result.users["variant"] == PLAN) & ~result.users["served"], "user"])
    return np.array([name in ids for name in nodes.ids], dtype=bool)


def _draw_ground(axes: Axes, site: Site) -> None:
    if site.keep_in is not None:
        axes.add_patch(patch_from_polygon(site.keep_in, fill=False, edgecolor=MUTED, linestyle="--", label="keep in"))
    if site.keep_out is not None:
        outline = shapely.simplify(site.keep_out, 0.1)
        axes.add_patch(
            patch_from_polygon(outline, facecolor="#d5e8f4", edgecolor="#8fb8d4", label="keep out", zorder=0.5)
        )
    if site.candidates is not None and len(site.candidates):
        size = 2 if len(site.candidates) > _MANY else 22
        _marks(axes, site.candidates.xy_m, s=size, c=WITHOUT_RELAYS, marker="+", linewidths=0.6, label="candidate")


def _draw_users(axes: Axes, users: Points, colours: Floats, is_density: bool) -> None:
    if not len(users):
        return
    size = float(np.clip(5000 / len(users), 2, 36))
    relative = np.clip(users.weight / (users.weight.mean() or 1), 0.3, 5)
    if is_density:  # cells shade the ground that their relay serves
        size, colours = float(np.clip(250_000 / len(users), 3, 40)), 1 - 0.45 * (1 - colours)
        colours[:, 3] = 1
    _marks(axes, users.xy_m, s=size * relative, c=colours, linewidths=0, zorder=2)
    axes.scatter([], [], 24, _DIRECT, label="user (grey: direct)")
