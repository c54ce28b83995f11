"""The `coop_multi` model's part of the report: bands, true powers, and each user's chain of relays."""

from collections.abc import Iterator

import pandas as pd

from placement.coop_multi import CoopMulti
from relaylab.report.models._cooperation import demands_answer, on_one_channel
from relaylab.report.numbers import rate
from relaylab.report.sections import Section
from relaylab.report.tables import Column, shown
from relaylab.report.wording import Answer
from relaylab.results.result import Result

_ROUTES = {
    "user": Column("User", str),
    "via": Column("Relays, in order", str),
    "rate_bps": Column("Route's rate", rate),
    "demand_bps": Column("Demand", rate),
}
_POWERS = {
    "node": Column("Node", str),
    "dbm": Column("dBm", "{:.1f}".format),
    "watts": Column("W", "{:.3g}".format),
}


def answer(result: Result) -> Answer | None:
    return demands_answer(result)


def remarks(result: Result) -> Iterator[str]:
    model = result.scenario.model
    assert isinstance(model, CoopMulti)
    yield on_one_channel(result)
    uses_relays = (result.layout.routes.hop_counts > 1).any()
    if model.cooperation == "coherent" and uses_relays:
        nominal_dbm = result.scenario.radio.links.transceivers.power_dbm(result.layout.gateways)[0]
        peak_w = _peak_powers(result)["watts"].iloc[0]  # the gateway comes first
        yield (
            "Coherent relaying spends more power than its baseline: a node sends a full-power layer for each later "
            f"node, so the gateway spends up to {peak_w:.3g} W on a channel, not {_watts(nominal_dbm):.3g} W. "
            'cooperation = "noncoherent" is the fair comparison.'
        )


def sections(result: Result) -> Iterator[Section]:
    about_routes = (
        "Each user takes its fastest order of the placed relays. Its rate is the least that any node on it can decode."
    )
    yield Section("The routes", [about_routes], table=shown(_routes(result), _ROUTES))
    about_powers = "The most that each node spends on one channel."
    yield Section("True power", [about_powers], table=shown(_peak_powers(result), _POWERS))


def _routes(result: Result) -> pd.DataFrame:
    model = result.scenario.model
    assert isinstance(model, CoopMulti)
    layout = result.layout
    users = layout.nodes[layout.routes.user]
    relay_ids = [layout.nodes.ids[list(route.path[1:-1])] for route in layout.routes]
    return pd.DataFrame(
        {
            "user": users.ids,
            "via": [", ".join(ids) or "direct" for ids in relay_ids],
            "rate_bps": model.route_rates_bps(result.scenario.radio, layout),
            "demand_bps": users.demand_bps,
        }
    )


def _peak_powers(result: Result) -> pd.DataFrame:
    assert result.plan is not None
    table = pd.DataFrame(result.plan.evaluation.details["peak_power_dbm"].items(), columns=["node", "dbm"])
    return table.assign(watts=table["dbm"].map(_watts))


def _watts(power_dbm: float) -> float:
    return 10 ** (power_dbm / 10 - 3)
