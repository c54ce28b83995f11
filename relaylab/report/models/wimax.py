"""The `wimax` model's part of the report: its budget, who is left out, and one frame."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from basics.points import listed
from mac.wimax.frame import Subframe
from phy.propagation import distance_m
from placement.wimax.model import NTRS, TRS, Wimax
from relaylab.report import wording
from relaylab.report.style import BAD, COLOURS, FAINT, INK, MUTED, label
from relaylab.report.tables import Column, Section, shown
from relaylab.report.wording import counted
from relaylab.results.result import Result

_MOST_BANDS = 3
_USES = {
    "MAP": MUTED,
    "BS and MS": COLOURS[0],
    "TRS and MS": COLOURS[2],
    "NTRS and MS": COLOURS[3],
    "BS and relay": COLOURS[1],
    "Request": INK,
    "Lost": BAD,
}


def headline(result: Result) -> str:
    return wording.headline(result, with_promise=not _has_other_traffic(result))


def _has_other_traffic(result: Result) -> bool:
    return result.runs is not None and result.plan is not None and result.workload != result.plan.evaluation.workload


def remarks(result: Result) -> Iterator[str]:
    model, relays, nodes = result.scenario.model, result.layout.relays, result.layout.nodes
    assert isinstance(model, Wimax)
    trs, ntrs = (int((relays.role == role).sum()) for role in (TRS, NTRS))
    yield (
        f"The plan has {counted(trs, 'transparent relay')} (TRS) and {ntrs:,} non-transparent (NTRS), "
        f"which cost {model.costs(relays).sum():g} of a budget of {model.budget:g}."
    )
    if len(left_out := result.layout.unrouted):
        stations, everyone = nodes.weight[left_out].sum(), result.layout.users.weight.sum()
        names = "" if result.on_density else f": {listed(nodes.ids[left_out])}"
        yield f"{stations:.4g} of {everyone:.4g} stations are beyond the BS's range and have no relay{names}."
    if _has_other_traffic(result):
        yield "The paper's analysis is of the users' own demands on the uplink, not of the traffic simulated here."


def sections(result: Result) -> Iterator[Section]:
    if len(left_out := result.layout.unrouted) and not result.on_density:
        users = result.layout.nodes[left_out]
        away_m = distance_m(users.xy_m, result.layout.gateways.xy_m[0])
        table = pd.DataFrame({"user": users.ids, "stations": users.weight, "away_m": away_m})
        columns: dict[str, Column] = {
            "user": ("User", str),
            "stations": ("Stations", "{:.3g}".format),
            "away_m": ("To the BS, m", "{:,.0f}".format),
        }
        text = "These users are beyond the BS's range, and no relay in the plan serves them."
        yield Section("Who is left unserved", [text], table=shown(table, columns))
    if result.schedule is not None and result.scenario.mac.name == "wimax":
        text = (
            "The fullest of the first measured frames. Each block is one grant of whole slots, laid down the "
            "subchannels of each column in turn; grey is empty. A dashed line parts the zones. An NTRS uses its own "
            "band only in the access zones, because its one radio is on the BS's band in the relay zones."
        )
        yield Section("One simulated frame", [text], _frame(result, result.schedule), "The grants of one frame")


def _frame(result: Result, schedule: pd.DataFrame) -> Figure:
    grants = schedule[schedule["frame"] == schedule.groupby("frame")["slots"].sum().idxmax()]
    nodes, radio = result.layout.nodes, result.scenario.radio
    role = dict(zip(nodes.ids, nodes.role, strict=True))
    grants = grants.assign(shown_as=[_use(grant, role) for grant in grants.to_dict("records")])
    parts = Subframe.downlink(radio, bool((result.layout.routes.hop_counts > 1).any())), Subframe.uplink(radio)
    bands = sorted(grants["band"].unique())[:_MOST_BANDS]
    figure = Figure(figsize=(8.6, 0.9 + 1.7 * len(bands)))
    rows = figure.subplots(len(bands), sharex=True, squeeze=False)[:, 0]
    for axes, band in zip(rows, bands, strict=True):
        own = grants[grants["band"] == band]
        for part in parts:
            _draw_subframe(axes, part, own[own["direction"] == part.name])
            _mark_zones(axes, part, grants[(grants["band"] == 0) & (grants["direction"] == part.name)], band == 0)
        whose = label(own["from"].iloc[0]) if band else "BS"
        axes.set(ylabel=f"{whose}'s band\nSubchannel", xlim=(0, 5), ylim=(parts[1].subchannels, 0))
    rows[-1].set_xlabel("Time in the frame (ms): downlink, then uplink")
    handles = [Patch(color=colour, label=use) for use, colour in _USES.items() if use in set(grants["shown_as"])]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    return figure


def _use(grant: dict, role: dict[str, str]) -> str:
    if grant["use"] != "data":
        return "MAP" if grant["use"] == "map" else "Request"
    ends = {role[grant["from"]], role[grant["to"]]}
    if not grant["decoded"] or "user" not in ends:
        return "BS and relay" if grant["decoded"] else "Lost"
    return "NTRS and MS" if NTRS in ends else "TRS and MS" if TRS in ends else "BS and MS"


def _draw_subframe(axes: Axes, part: Subframe, grants: pd.DataFrame) -> None:
    start_ms, column_ms, height = part.start_ns / 1e6, part.column_ns / 1e6, part.subchannels
    axes.add_patch(Rectangle((start_ms, 0), part.columns * column_ms, height, facecolor=FAINT, alpha=0.4))
    for first, slots, use in grants[["first_slot", "slots", "shown_as"]].itertuples(index=False):
        for column in range(first // height, (first + slots - 1) // height + 1):
            top, bottom = max(first - column * height, 0), min(first + slots - column * height, height)
            look = {"facecolor": _USES[use], "edgecolor": "white", "linewidth": 0.6}
            axes.add_patch(Rectangle((start_ms + column * column_ms, top), column_ms, bottom - top, **look))  # type: ignore[arg-type]


def _mark_zones(axes: Axes, part: Subframe, grants: pd.DataFrame, named: bool) -> None:
    """The relay zone ends the uplink and opens the downlink."""
    if not len(relayed := grants[grants["zone"] == "relay"]):
        return
    slot = relayed["first_slot"].min() if part.name == "up" else (relayed["first_slot"] + relayed["slots"]).max()
    at_ms = (part.start_ns + -(-slot // part.subchannels) * part.column_ns) / 1e6
    axes.axvline(at_ms, color=INK, linestyle="--", linewidth=1)
    names = ("access", "relay zone") if part.name == "up" else ("relay zone", "access")
    for name, side, offset in zip(names, ("right", "left"), (-4, 4), strict=True) if named else ():
        axes.annotate(name, (at_ms, 0), (offset, 3), textcoords="offset points", ha=side, size=8.5)
