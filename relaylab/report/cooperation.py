"""What the cooperative papers assume without saying so."""

from placement.cooperation import Cooperative
from relaylab.report.wording import counted, rate
from relaylab.results.result import Result


def on_one_channel(result: Result) -> str:
    """The plan's figure on one shared channel, beside the paper's."""
    model = result.scenario.model
    assert result.plan is not None and isinstance(model, Cooperative)
    if model.channel == "shared":
        return "These figures are for one channel that the users share. The paper gives each user a whole band."
    details, bands = result.plan.evaluation.details, counted(len(result.layout.routes), "band")
    theirs = (
        f"The paper gives each user a whole band, so its {rate(result.predicted.throughput_bps or 0)} takes {bands}."
    )
    if details["shared_channel_bps"] is None:
        needed = details["shared_channel_time"]
        return f"{theirs} The demands do not fit on one shared channel: they would need {needed:,.0%} of its time."
    return (
        f"{theirs} On one shared channel this plan meets the demands and carries {rate(details['shared_channel_bps'])}."
    )
