"""How the `mesh` model answers a plan that did not carry its traffic."""

from collections.abc import Iterator

import numpy as np

from basics.points import listed
from phy.radio import Radio
from placement.mesh.loads import Loads
from placement.mesh.rules import MeshRules, TightSpot
from placement.shortfall import Shortfall, Tightening, more_margin

# Contention alone seldom spoils this share of a link's attempts. A hidden sender spoils a link or two, and still
# lets most through. More than that points to interference, which only a margin cures.
_SPOILT, _MOST_HIDDEN_LINKS, _LEAST_SHARE_IF_HIDDEN = 0.35, 3, 0.7
_RELIEFS = (0.85, 0.95)
_MOST_NEW_SPOTS, _MOST_FRUITLESS_SPOTS = 12, 2


def tightenings(rules: MeshRules, radio: Radio, short: Shortfall) -> Iterator[Tightening]:
    """Count airtime first. Then lighten the load round crowded or starved links, or give all links a margin."""
    if rules.capacity == "nominal":
        yield Tightening({"placement.capacity": "airtime"}, "Count the airtime of whole exchanges")
    spoilt = np.count_nonzero(short.failed > _SPOILT)
    is_grave = spoilt > _MOST_HIDDEN_LINKS or short.shares.min(initial=1) < _LEAST_SHARE_IF_HIDDEN
    is_spoilt = radio.fading != "none" or bool(spoilt and (is_grave or short.fruitless >= _MOST_FRUITLESS_SPOTS))
    if is_spoilt:
        yield more_margin(radio)
    for relief in _RELIEFS if len(short.hops) else ():
        yield _relieved(rules, radio, short, relief)
    if not is_spoilt:
        yield more_margin(radio)


def _relieved(rules: MeshRules, radio: Radio, short: Shortfall, relief: float) -> Tightening:
    """Round each hop that lost packets, the limit falls below the load at which it did."""
    nodes, loads, spots, names = short.layout.nodes, Loads.of(rules, radio, short.layout), [], []
    for hop in short.hops[:_MOST_NEW_SPOTS]:
        masts = hop[nodes.role[hop] != "user"]
        own = np.isin(loads.ends, hop).all(axis=1)
        load = loads.utilisation[own] if len(masts) == 2 else loads.cell_utilisation[np.isin(loads.cells, masts)]
        at_m = nodes.xy_m[masts].mean(axis=0)
        radius_m = float(np.hypot(*(nodes.xy_m[masts[0]] - at_m))) + rules.access_range_m / 2
        share = min(load.max(initial=0) / rules.limit, float(rules.allowed_share(nodes.xy_m[masts]).min())) * relief
        x_m, y_m = at_m.round(1).tolist()
        spots.append(TightSpot(x_m=x_m, y_m=y_m, radius_m=round(radius_m, 1), share=max(round(share, 3), 0.05)))
        names.append(nodes.ids[masts[0]])
    rows = [spot.model_dump() for spot in (*rules.tight_spots, *spots)]
    return Tightening({"placement.tight_spots": rows}, f"Less load round {listed(list(dict.fromkeys(names)), 4)}")
