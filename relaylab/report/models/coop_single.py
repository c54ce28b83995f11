"""The `coop_single` model's part of the report: bands, power, and who gets the relay's time."""

from collections.abc import Iterator

import pandas as pd

from placement.coop_single import CoopSingle
from relaylab.report.models._cooperation import demands_answer, on_one_channel
from relaylab.report.numbers import percent, rate
from relaylab.report.sections import Section
from relaylab.report.tables import Column, shown
from relaylab.report.wording import Answer
from relaylab.results.result import Result

_COLUMNS = {
    "user": Column("User", str),
    "scheme": Column("Scheme", str),
    "share": Column("Time share", percent),
    "direct_bps": Column("Direct rate", rate),
    "rate_bps": Column("In its share", rate),
    "throughput_bps": Column("Predicted", rate),
    "demand_bps": Column("Demand", rate),
}


def answer(result: Result) -> Answer | None:
    return demands_answer(result)


def remarks(result: Result) -> Iterator[str]:
    model = result.scenario.model
    assert result.plan is not None and isinstance(model, CoopSingle)
    details = result.plan.evaluation.details
    yield on_one_channel(result)
    more_power = (
        f"Coherent relaying spends more power than its baseline: {details['power_ratio']:.3g} times the gateway's "
        "on the channel that the relay serves."
    )
    if model.channel == "shared":  # the figure below is for a band each
        yield more_power
    else:
        direct = rate(details["pooled_power_direct_bps"])
        yield f"{more_power} With that power on every user's band, direct links alone would carry {direct}."


def sections(result: Result) -> Iterator[Section]:
    model = result.scenario.model
    assert isinstance(model, CoopSingle)
    routes = result.layout.routes
    users = result.layout.nodes[routes.user]
    direct_bps, in_share_bps, throughput_bps = model.route_rates_bps(result.scenario.radio, result.layout)
    table = pd.DataFrame(
        {
            "user": users.ids,
            "scheme": routes.scheme,
            "share": model.channel_shares(result.layout, in_share_bps),
            "direct_bps": direct_bps,
            "rate_bps": in_share_bps,
            "throughput_bps": throughput_bps,
            "demand_bps": users.demand_bps,
        }
    )
    table = table.sort_values("share", ascending=False, kind="stable")
    text = (
        "Each user gets the share of time that its demand needs, and the rest goes to the one that gains most. "
        "df is decode-forward, and cf is compress-forward."
    )
    yield Section("Who gets the time", [text], table=shown(table, _COLUMNS))
