"""What the cooperative papers assume without saying so."""

from placement.cooperation import Cooperative
from relaylab.report import wording
from relaylab.report.numbers import counted, rate
from relaylab.results.result import PLAN, Result, rows_of


def demands_answer(result: Result) -> wording.Answer | None:
    """These plans exist to meet demands, so a gain is no good news while they are missed."""
    if result.users is None or wording.has_other_traffic(result):
        return None
    users = result.layout.nodes[result.layout.routes.user]
    carried_bps = rows_of(PLAN, result.users).set_index("user")["throughput_bps"].loc[users.ids].to_numpy()
    least_share = result.scenario.verify.worst_user
    short = int((carried_bps < least_share * users.demand_bps).sum())
    if not short:
        return None
    shortfall = f"{short:,} of {counted(len(users), 'user')} got under {least_share:.0%} of their demand"
    return wording.Answer(f"{wording.answer(result).figures}, but {shortfall}", "The demands are not met")


def on_one_channel(result: Result) -> str:
    """The plan's figure on one shared channel, beside the paper's."""
    model = result.scenario.model
    assert result.plan is not None and isinstance(model, Cooperative)
    details = result.plan.evaluation.details
    demands_fit = details["shared_channel_bps"] is not None
    needed = f"{details['shared_channel_time']:,.0%}"
    if model.channel == "shared":
        shared = "These figures are for one channel that the users share. The paper gives each user a whole band."
        return shared if demands_fit else f"{shared} The demands would need {needed} of this channel's time."
    bands = counted(len(result.layout.routes), "band")
    predicted = rate(result.predicted.throughput_bps or 0)
    in_the_paper = f"The paper gives each user a whole band, so its {predicted} takes {bands}."
    if not demands_fit:
        return f"{in_the_paper} The demands do not fit on one shared channel: they would need {needed} of its time."
    carried = rate(details["shared_channel_bps"])
    return f"{in_the_paper} On one shared channel this plan meets the demands and carries {carried}."
