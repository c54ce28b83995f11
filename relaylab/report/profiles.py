"""The ground under each backbone link, with its first Fresnel zone."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from basics.points import Points
from phy.radio import Radio
from phy.terrain import Terrain
from relaylab.report.style import BAD, FAINT, MUTED, WITH_RELAYS, label
from relaylab.report.tables import Column, Section, shown
from relaylab.results.result import Result
from relaylab.simulation.measurements import link_geometry

MOST_PROFILES = 60
_ACROSS, _MOST_DRAWN_SAMPLES = 3, 300
_COLUMNS: dict[str, Column] = {
    "from": ("From", str),
    "to": ("To", str),
    "length_m": ("Length, m", "{:,.0f}".format),
    "loss_db": ("Loss, dB", "{:.1f}".format),
    "beyond_db": ("Of it beyond flat ground's, dB", "{:.1f}".format),
    "clear": ("Fresnel radii clear", "{:.2f}".format),
}


def sections(result: Result) -> Iterator[Section]:
    terrain = result.site.ground and result.site.ground.terrain
    layout, radio = result.layout, result.scenario.radio
    hops = layout.routes.links()
    if result.plan is not None or len(layout.relays):
        hops = hops[(layout.nodes.role[hops] != "user").all(axis=1)]
    if not terrain or not len(hops):
        return
    links = link_geometry(layout, radio, hops)
    links["beyond_db"] = links["loss_db"] - radio.flat_law.loss_at_db(links["length_m"].to_numpy())
    links["clear"] = [_clearance(terrain, radio, layout.nodes[hop]) for hop in hops]
    links = links.sort_values("clear", kind="stable")
    rows = math.ceil(min(len(links), MOST_PROFILES) / _ACROSS)
    figure = Figure(figsize=(8.6, 0.4 + 1.75 * rows))
    for number, (index, link) in enumerate(links.head(MOST_PROFILES).iterrows(), 1):
        _draw(figure.add_subplot(rows, _ACROSS, number), terrain, radio, layout.nodes[hops[index]], link)
    figure.supxlabel("Along the link (km)", fontsize=9.5)
    figure.supylabel("Above sea level (m)", fontsize=9.5)
    about = (
        "The ground under each backbone link, raised by the Earth's bulge, with the line of sight and its first "
        "Fresnel zone. A link loses nothing to the ground if 0.55 of that zone's radius is clear; the others are red. "
        f"The tightest come first{f', and {MOST_PROFILES} are drawn' if len(links) > MOST_PROFILES else ''}."
    )
    yield Section("Link profiles", [about], figure, "Profiles of the backbone links", shown(links, _COLUMNS))


def _profile_m(terrain: Terrain, radio: Radio, ends: Points) -> np.ndarray:
    """Along the link: the distance, the ground, the line of sight, and the first Fresnel radius."""
    along_m, ground_m = terrain.profile_m(*ends.xy_m)
    share = np.linspace(0, 1, len(along_m))
    sight_m = np.interp(share, [0, 1], ground_m[[0, -1]] + radio.heights_m(ends))
    return np.array([along_m, ground_m, sight_m, np.sqrt(radio.wavelength_m * along_m[-1] * share * (1 - share))])


def _clearance(terrain: Terrain, radio: Radio, ends: Points) -> float:
    _, ground_m, sight_m, radius_m = _profile_m(terrain, radio, ends)[:, 1:-1]
    return float(((sight_m - ground_m) / np.maximum(radius_m, 1e-3)).min())


def _draw(axes: Axes, terrain: Terrain, radio: Radio, ends: Points, link: pd.Series) -> None:
    profile_m = _profile_m(terrain, radio, ends)
    # The highest sample of each stretch is kept, so that no peak is lost.
    stretches = np.array_split(np.arange(profile_m.shape[1]), min(profile_m.shape[1], _MOST_DRAWN_SAMPLES))
    kept = np.unique([0, *(own[profile_m[1, own].argmax()] for own in stretches), profile_m.shape[1] - 1])
    along_m, ground_m, sight_m, _ = profile_m[:, kept]
    share, colour = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2, BAD if link["beyond_db"] > 0.05 else WITH_RELAYS
    line_m = np.interp(share, [0, 1], sight_m[[0, -1]])
    radius_m = np.sqrt(radio.wavelength_m * along_m[-1] * share * (1 - share))
    low_m, high_m = (
        min(np.nanmin(ground_m), (line_m - radius_m).min()),
        max(np.nanmax(ground_m), (line_m + radius_m).max()),
    )
    low_m, high_m = low_m - 0.1 * (high_m - low_m) - 1, high_m + 0.05 * (high_m - low_m)
    axes.fill_between(along_m / 1000, low_m, ground_m, facecolor=FAINT, edgecolor=MUTED, linewidth=0.6)
    axes.fill_between(share * along_m[-1] / 1000, line_m - radius_m, line_m + radius_m, color=colour, alpha=0.2, lw=0)
    axes.plot(along_m[[0, 0, -1, -1]] / 1000, [ground_m[0], sight_m[0], sight_m[-1], ground_m[-1]], color=colour, lw=1)
    axes.set_ylim(low_m, high_m)
    axes.tick_params(labelsize=8)
    axes.set_title(f"{label(link['from'], 12)} to {label(link['to'], 12)}: {link['beyond_db']:+.1f} dB", fontsize=9)
