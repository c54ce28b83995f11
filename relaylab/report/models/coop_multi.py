"""The `coop_multi` model's part of the report: bands, true powers, and each user's chain of relays."""

from collections.abc import Iterator

import pandas as pd

from placement.coop_multi import CoopMulti
from relaylab.report.cooperation import on_one_channel
from relaylab.report.tables import Column, Section, shown
from relaylab.report.wording import rate
from relaylab.results.result import Result

_ROUTES: dict[str, Column] = {
    "user": ("User", str),
    "via": ("Relays, in order", str),
    "rate_bps": ("Route's rate", rate),
    "demand_bps": ("Demand", rate),
}
_POWERS: dict[str, Column] = {"node": ("Node", str), "dbm": ("dBm", "{:.1f}".format), "watts": ("W", "{:.3g}".format)}


def remarks(result: Result) -> Iterator[str]:
    model, powers = result.scenario.model, _powers(result)
    assert isinstance(model, CoopMulti)
    yield on_one_channel(result)
    if model.cooperation == "coherent" and (result.layout.routes.hop_counts > 1).any():
        nominal_w = 10 ** (result.scenario.radio.power_dbm.gateway / 10 - 3)
        yield (
            "Coherent relaying spends more power than its baseline: a node sends a full-power layer for each later "
            f"node, so the gateway spends up to {powers['watts'].iloc[0]:.3g} W on a channel, not {nominal_w:.3g} W. "
            'cooperation = "noncoherent" is the fair comparison.'
        )


def sections(result: Result) -> Iterator[Section]:
    model, layout = result.scenario.model, result.layout
    assert isinstance(model, CoopMulti)
    users = layout.nodes[layout.routes.user]
    via = [", ".join(layout.nodes.ids[list(route.path[1:-1])]) or "direct" for route in layout.routes]
    columns = users.ids, via, model.route_rates_bps(result.scenario.radio, layout), users.demand_bps
    text = (
        "Each user takes its fastest order of the placed relays. Its rate is the least that any node on it can decode."
    )
    yield Section("The routes", [text], table=shown(pd.DataFrame(dict(zip(_ROUTES, columns, strict=True))), _ROUTES))
    yield Section(
        "True power", ["The most that each node spends on one channel."], table=shown(_powers(result), _POWERS)
    )


def _powers(result: Result) -> pd.DataFrame:
    assert result.plan is not None
    table = pd.DataFrame(result.plan.evaluation.details["peak_power_dbm"].items(), columns=["node", "dbm"])
    return table.assign(watts=10 ** (table["dbm"] / 10 - 3))
