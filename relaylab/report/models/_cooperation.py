"""What the cooperative papers assume without saying so."""

from placement.cooperation import Cooperative
from relaylab.report.numbers import counted, rate
from relaylab.results.result import Result


def on_one_channel(result: Result) -> str:
    """The plan's figure on one shared channel, beside the paper's."""
    model = result.scenario.model
    assert result.plan is not None and isinstance(model, Cooperative)
    if model.channel == "shared":
        return "These figures are for one channel that the users share. The paper gives each user a whole band."
    bands = counted(len(result.layout.routes), "band")
    predicted = rate(result.predicted.throughput_bps or 0)
    in_the_paper = f"The paper gives each user a whole band, so its {predicted} takes {bands}."
    details = result.plan.evaluation.details
    if details["shared_channel_bps"] is None:
        needed = f"{details['shared_channel_time']:,.0%}"
        return f"{in_the_paper} The demands do not fit on one shared channel: they would need {needed} of its time."
    carried = rate(details["shared_channel_bps"])
    return f"{in_the_paper} On one shared channel this plan meets the demands and carries {carried}."
