"""The map of who uses which relay."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon

from phy.points import Bools, Floats, Points
from placement.site import Site
from relaylab.report.style import BAD, COLOURS, FAINT, INK, MUTED, label
from relaylab.result import PLAN, Result

_MANY = 1500  # more marks than this are drawn as pixels, to keep the page small
_MOST_LABELS = 30
_DIRECT = "#8793a0"


def site_map(result: Result) -> Figure:
    nodes, routes = result.layout.nodes, result.layout.routes
    is_user, is_gateway = nodes.role == "user", nodes.role == "gateway"
    is_relay = ~is_user & ~is_gateway
    low_m, high_m = _extent_m(nodes.xy_m)
    figure = Figure(figsize=(8.6, float(np.clip(7.6 * (high_m - low_m)[1] / (high_m - low_m)[0], 2.2, 7.0)) + 1))
    axes = figure.subplots()
    _draw_ground(axes, result.site)

    # A user takes the colour of the relay next to it on its path.
    colours = to_rgba_array([_DIRECT])[np.zeros(len(nodes), dtype=int)]
    colours[is_relay] = to_rgba_array(COLOURS)[np.arange(is_relay.sum()) % len(COLOURS)]
    last_but_one = routes.paths[np.arange(len(routes)), routes.hop_counts - 1]
    colours[routes.user] = colours[np.where(routes.paths[:, 0] == routes.user, routes.paths[:, 1], last_but_one)]

    links = routes.links()
    access = is_user[links].any(axis=1)
    if not result.on_density:
        hops = links[access]
        user_end = np.where(is_user[hops[:, 0]], hops[:, 0], hops[:, 1])
        look = {"linewidths": 0.5, "alpha": 0.35} if len(hops) > 40 else {"linewidths": 1.2, "alpha": 0.8}
        axes.add_collection(
            LineCollection(nodes.xy_m[hops], colors=colours[user_end], rasterized=len(hops) > _MANY, **look)
        )  # type: ignore[arg-type]
    axes.add_collection(LineCollection(nodes.xy_m[links[~access]], colors=INK, linewidths=1.3, zorder=3))  # type: ignore[arg-type]

    unserved = _unserved(result)
    _draw_users(axes, nodes[is_user & ~unserved], colours[is_user & ~unserved], result.on_density)
    if unserved.any():
        axes.scatter(
            *nodes.xy_m[unserved].T,
            marker="x",
            c=BAD,
            s=28,
            label="unserved",
            zorder=4,
            rasterized=unserved.sum() > _MANY,
        )
    crowd = min(1, 60 / max((~is_user).sum(), 1))
    for shown, marker, size, name in ((is_relay, "^", 130, "relay"), (is_gateway, "s", 80, "gateway")):
        if shown.any():
            fill = colours[shown] if name == "relay" else INK
            axes.scatter(
                *nodes.xy_m[shown].T, size * max(crowd, 0.15), fill, marker=marker, edgecolors=INK, zorder=5, label=name
            )
    for shown in (~is_user, is_user & (len(nodes) <= _MOST_LABELS)):
        if shown.sum() <= _MOST_LABELS:
            halo = [withStroke(linewidth=2.5, foreground="white")]
            for name, xy_m in zip(nodes.ids[shown], nodes.xy_m[shown], strict=True):
                axes.annotate(
                    label(name), xy_m, (7, 6), textcoords="offset points", size=8.5, path_effects=halo, zorder=6
                )

    axes.set(
        xlim=(low_m[0], high_m[0]), ylim=(low_m[1], high_m[1]), xlabel="East (m)", ylabel="North (m)", aspect="equal"
    )
    figure.legend(loc="outside upper center", ncols=6, handletextpad=0.3, columnspacing=1.2)
    return figure


def _extent_m(xy_m: Floats) -> tuple[Floats, Floats]:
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
        many = len(site.candidates) > _MANY
        axes.scatter(
            *site.candidates.xy_m.T,
            2 if many else 14,
            FAINT,
            marker="+",
            linewidths=0.8,
            label="candidate",
            rasterized=many,
        )


def _draw_users(axes: Axes, users: Points, colours: Floats, is_density: bool) -> None:
    if not len(users):
        return
    size = float(np.clip(5000 / len(users), 2, 36))
    relative = np.clip(users.weight / (users.weight.mean() or 1), 0.3, 5)
    if is_density:  # cells shade the ground that their relay serves
        size, colours = float(np.clip(250_000 / len(users), 3, 40)), 1 - 0.45 * (1 - colours)
        colours[:, 3] = 1
    axes.scatter(*users.xy_m.T, size * relative, colours, linewidths=0, zorder=2, rasterized=len(users) > _MANY)
    axes.scatter([], [], 24, _DIRECT, label="user (grey: direct)")
