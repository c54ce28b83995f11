"""The `coop_single` model's part of the report: bands, power, and who gets the relay's time."""

from collections.abc import Iterator

import pandas as pd

from placement.coop_single import CoopSingle
from relaylab.report.cooperation import on_one_channel
from relaylab.report.tables import Column, Section, percent, shown
from relaylab.report.wording import rate
from relaylab.results.result import Result

_COLUMNS: dict[str, Column] = {
    "user": ("User", str),
    "scheme": ("Scheme", str),
    "share": ("Time share", percent),
    "direct_bps": ("Direct rate", rate),
    "rate_bps": ("In its share", rate),
    "throughput_bps": ("Predicted", rate),
    "demand_bps": ("Demand", rate),
}


def remarks(result: Result) -> Iterator[str]:
    assert result.plan is not None
    details = result.plan.evaluation.details
    yield on_one_channel(result)
    yield (
        f"Coherent relaying spends more power than its baseline: {details['power_ratio']:.3g} times the gateway's "
        "on the channel that the relay serves. With that power on every user's band, direct links alone would carry "
        f"{rate(details['pooled_power_direct_bps'])}."
    )


def sections(result: Result) -> Iterator[Section]:
    model, routes = result.scenario.model, result.layout.routes
    assert isinstance(model, CoopSingle)
    users, rates_bps = result.layout.nodes[routes.user], model.route_rates_bps(result.scenario.radio, result.layout)
    columns = users.ids, routes.scheme, routes.time_share, *rates_bps, users.demand_bps
    table = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))).sort_values("share", ascending=False, kind="stable")
    text = (
        "Each user gets the share of time that its demand needs, and the rest goes to the one that gains most. "
        "df is decode-forward, and cf is compress-forward."
    )
    yield Section("Who gets the time", [text], table=shown(table, _COLUMNS))
