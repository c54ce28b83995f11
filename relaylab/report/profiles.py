"""The ground under each backbone link, with its first Fresnel zone."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from basics.points import Floats, Ints, Points
from phy.radio import Radio
from phy.terrain import Terrain
from relaylab.report.sections import Section
from relaylab.report.style import BAD, FAINT, MUTED, WITH_RELAYS, label, page_wide_figure
from relaylab.report.tables import Column, shown
from relaylab.results.result import Result
from relaylab.simulation.measurements import link_geometry

MOST_PROFILES = 60
_PANELS_ACROSS = 3
_MOST_DRAWN_SAMPLES = 300
_ZONE_OUTLINE_POINTS = 41
_LEAST_RADIUS_M = 1e-3
_OBSTRUCTED_DB = 0.05  # a link that loses more than this to the ground is red
_COLUMNS = {
    "from": Column("From", str),
    "to": Column("To", str),
    "length_m": Column("Length, m", "{:,.0f}".format),
    "loss_db": Column("Loss, dB", "{:.1f}".format),
    "beyond_db": Column("Of it beyond flat ground's, dB", "{:.1f}".format),
    "clear": Column("Fresnel radii clear", "{:.2f}".format),
}


class _Profile(NamedTuple):
    """Samples along a link: the distance from its start, and the heights of the ground and the line of sight."""

    along_m: Floats
    ground_m: Floats
    sight_m: Floats
    wavelength_m: float

    def fresnel_radius_m(self, share: Floats) -> Floats:
        """That of the first zone, at these shares of the way."""
        return np.sqrt(self.wavelength_m * self.along_m[-1] * share * (1 - share))

    @property
    def clearance(self) -> float:
        """The least height of the line of sight above the ground between the ends, in Fresnel radii."""
        radius_m = self.fresnel_radius_m(np.linspace(0, 1, len(self.along_m)))
        radii_clear = (self.sight_m - self.ground_m) / np.maximum(radius_m, _LEAST_RADIUS_M)
        return float(radii_clear[1:-1].min())


def sections(result: Result) -> Iterator[Section]:
    terrain = None if result.site.ground is None else result.site.ground.terrain
    hops = _hops_to_profile(result)
    if terrain is None or not len(hops):
        return
    radio = result.scenario.radio
    profiles = [_profile(terrain, radio, result.layout.nodes[hop]) for hop in hops]
    links = link_geometry(result.layout, radio, hops)
    links["beyond_db"] = links["loss_db"] - radio.links.flat_law.loss_at_db(links["length_m"].to_numpy())
    links["clear"] = [profile.clearance for profile in profiles]
    links = links.sort_values("clear", kind="stable")

    order = "The tightest come first"
    if len(links) > MOST_PROFILES:
        order += f", and {MOST_PROFILES} are drawn"
    about = (
        "The ground under each backbone link, raised by the Earth's bulge, with the line of sight and its first "
        "Fresnel zone. A link loses nothing to the ground if 0.55 of that zone's radius is clear; the others are red. "
        f"{order}."
    )
    figure = _figure(links.head(MOST_PROFILES), profiles)
    yield Section("Link profiles", [about], figure, "Profiles of the backbone links", shown(links, _COLUMNS))


def _hops_to_profile(result: Result) -> Ints:
    """The backbone's (n, 2) hops, or every hop of a hand-written layout that has no relay."""
    layout = result.layout
    hops = layout.routes.links()
    if result.plan is None and not len(layout.relays):
        return hops
    return hops[(layout.nodes.role[hops] != "user").all(axis=1)]


def _profile(terrain: Terrain, radio: Radio, ends: Points) -> _Profile:
    along_m, ground_m = terrain.profile_m(*ends.xy_m)
    antennas_m = ground_m[[0, -1]] + radio.links.transceivers.heights_m(ends)
    sight_m = np.interp(np.linspace(0, 1, len(along_m)), [0, 1], antennas_m)
    return _Profile(along_m, ground_m, sight_m, radio.wavelength_m)


def _figure(links: pd.DataFrame, profiles: list[_Profile]) -> Figure:
    """A panel for each link. The table's index says which profile is the link's."""
    rows = math.ceil(len(links) / _PANELS_ACROSS)
    figure = page_wide_figure(0.4 + 1.75 * rows)
    for panel, (index, link) in enumerate(links.iterrows(), 1):
        axes = figure.add_subplot(rows, _PANELS_ACROSS, panel)
        _draw(axes, profiles[index], BAD if link["beyond_db"] > _OBSTRUCTED_DB else WITH_RELAYS)
        title = f"{label(link['from'], 12)} to {label(link['to'], 12)}: {link['beyond_db']:+.1f} dB"
        axes.set_title(title, fontsize=9)
    figure.supxlabel("Along the link (km)", fontsize=9.5)
    figure.supylabel("Above sea level (m)", fontsize=9.5)
    return figure


def _draw(axes: Axes, profile: _Profile, colour: str) -> None:
    samples = _samples_to_draw(profile.ground_m)
    along_m = profile.along_m[samples]
    ground_m = profile.ground_m[samples]
    antennas_m = profile.sight_m[[0, -1]]

    # The zone's outline has more points near its ends, where it curves most.
    share = (1 - np.cos(np.linspace(0, np.pi, _ZONE_OUTLINE_POINTS))) / 2
    sight_m = np.interp(share, [0, 1], antennas_m)
    zone_bottom_m = sight_m - profile.fresnel_radius_m(share)
    zone_top_m = sight_m + profile.fresnel_radius_m(share)

    lowest_m = min(np.nanmin(ground_m), zone_bottom_m.min())
    highest_m = max(np.nanmax(ground_m), zone_top_m.max())
    floor_m = lowest_m - 0.1 * (highest_m - lowest_m) - 1
    ceiling_m = highest_m + 0.05 * (highest_m - lowest_m)

    axes.fill_between(along_m / 1000, floor_m, ground_m, facecolor=FAINT, edgecolor=MUTED, linewidth=0.6)
    axes.fill_between(share * along_m[-1] / 1000, zone_bottom_m, zone_top_m, color=colour, alpha=0.2, lw=0)
    # Up one mast, along the line of sight, and down the other.
    axes.plot(along_m[[0, 0, -1, -1]] / 1000, [ground_m[0], *antennas_m, ground_m[-1]], color=colour, lw=1)
    axes.set_ylim(float(floor_m), float(ceiling_m))
    axes.tick_params(labelsize=8)


def _samples_to_draw(ground_m: Floats) -> Ints:
    """Both ends, and the highest sample of each stretch, so that no peak is lost."""
    count = len(ground_m)
    stretches = np.array_split(np.arange(count), min(count, _MOST_DRAWN_SAMPLES))
    peaks = [stretch[ground_m[stretch].argmax()] for stretch in stretches]
    return np.unique([0, *peaks, count - 1])
