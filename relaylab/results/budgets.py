"""Each link's budget, line by line: from the sender's power to the margin, and the chance that the link works."""

from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from basics.points import Bools, Floats, Ints, Points
from mac.ieee80211.channel import ChannelRules
from mac.ieee80211.planned_links import fixed_rates_bps, planned_rates_bps
from phy.likely_error import likely_error
from phy.propagation import distance_m, free_space
from phy.radio import Radio
from relaylab.results.result import Result

GAIN_COLUMNS = ("power_dbm", "sender_gain_dbi", "receiver_gain_dbi")
"""The lines that add to the received level. All others from `power_dbm` up to `received_dbm` are taken off it."""


def budget_table(result: Result) -> pd.DataFrame:
    """A row for each link in each direction, the weakest first. A density's cells are not listed.

    The index holds each row's sender and receiver, as nodes of the layout.
    """
    hops = _directed_hops(result)
    radio = result.scenario.radio
    senders = result.layout.nodes[hops[:, 0]]
    receivers = result.layout.nodes[hops[:, 1]]
    ends = radio.links.itemised(senders, receivers)
    lines = {
        "power_dbm": ends.power_dbm,
        "eirp_cut_db": ends.eirp_cut_db,
        "sender_gain_dbi": ends.sender_gain_dbi,
        "receiver_gain_dbi": ends.receiver_gain_dbi,
        **_losses_db(radio, senders, receivers),
    }
    received_dbm = np.sum([line if name in GAIN_COLUMNS else -line for name, line in lines.items()], axis=0)
    columns = {
        "from": senders.ids,
        "to": receivers.ids,
        "length_m": distance_m(senders.xy_m, receivers.xy_m),
        **lines,
        "received_dbm": received_dbm,
    }
    table = pd.DataFrame(columns, index=pd.MultiIndex.from_arrays(list(hops.T), names=["sender", "receiver"]))

    if not result.scenario.mac.uses_rate_table:  # any SNR carries something, so there is no threshold to clear
        noise_dbm = radio.links.channel.noise_dbm
        return table.assign(noise_dbm=noise_dbm, snr_db=received_dbm - noise_dbm).sort_values("snr_db", kind="stable")
    return _with_chances(_with_margins(table, result, hops), radio).sort_values("spare_db", kind="stable")


def weaker_ways(table: pd.DataFrame) -> pd.DataFrame:
    """The first row of a `budget_table` for each pair of nodes."""
    pairs = np.sort(table.index.to_frame().to_numpy(), axis=1)
    return table[~pd.DataFrame(pairs).duplicated().to_numpy()]


def _directed_hops(result: Result) -> Ints:
    """(n, 2). A link of a rate table must work both ways, since its frames are answered."""
    hops = result.layout.routes.links()
    if result.on_density:
        hops = hops[(result.layout.nodes.role[hops] != "user").all(axis=1)]
    is_uplink = result.workload.directions()
    if result.scenario.mac.uses_rate_table:
        is_uplink = [is_uplink[0], not is_uplink[0]]
    directed = np.concatenate([hops[:, ::-1] if up else hops for up in is_uplink])
    _, first_uses = np.unique(directed, axis=0, return_index=True)
    return directed[np.sort(first_uses)]


def _losses_db(radio: Radio, senders: Points, receivers: Points) -> dict[str, Floats]:
    """The propagation's parts, with its law of distance split into free space and the excess over that."""
    (_, by_distance_db), *others = radio.propagation.itemised_db(senders, receivers).items()
    losses_db = {f"{label.replace(' ', '_')}_db": part_db for label, part_db in others}
    length_m = radio.flat_law.length_at_m(by_distance_db)  # it may slant
    is_calculated = by_distance_db != 0
    free_space_db = np.where(is_calculated, free_space(radio.frequency_hz).loss_at_db(length_m), 0.0)
    return {"free_space_db": free_space_db, "excess_db": by_distance_db - free_space_db, **losses_db}


class _Thresholds(NamedTuple):
    """Of some links, each (n,): the rate, the level that it needs, and the least at which the link carries anything."""

    rate_bps: Floats
    at_rate_dbm: Floats
    least_dbm: Floats


def _with_margins(table: pd.DataFrame, result: Result, hops: Ints) -> pd.DataFrame:
    """`margin_db` is over what the link's rate needs, and `spare_db` over the least at which it carries anything."""
    mac = result.scenario.mac
    # A plan need not fit its MAC until it is run.
    fits_mac = len(hops) > 0 and not mac.unsupported(result.layout, result.scenario.radio, result.workload)
    if fits_mac and mac.sets_up_each_link:
        thresholds = _thresholds_by_link(result, hops)
    else:
        thresholds = _thresholds_of_the_table(result, hops, fits_mac)
    needs_dbm = np.maximum(thresholds.at_rate_dbm, thresholds.least_dbm)
    return table.assign(
        rate_bps=thresholds.rate_bps,
        needs_dbm=needs_dbm,
        margin_db=table["received_dbm"] - needs_dbm,
        spare_db=table["received_dbm"] - thresholds.least_dbm,
    )


def _thresholds_by_link(result: Result, hops: Ints) -> _Thresholds:
    """Under a MAC that sets up each link. One whose rate is fixed has no slower rate to fall back on."""
    layout = result.layout
    radio = result.scenario.radio
    rules = cast(ChannelRules, result.scenario.mac)
    fixed_bps = fixed_rates_bps(rules, layout, hops)
    is_fixed = ~np.isnan(fixed_bps) & _carries_data(result, hops)
    rates_bps = np.where(is_fixed, fixed_bps, planned_rates_bps(rules, layout, radio, result.workload, hops))
    needs = radio.links.needs(layout.nodes[hops[:, 0]], layout.nodes[hops[:, 1]], rates_bps)
    decoded_dbm = np.where(is_fixed, needs.threshold_dbm, needs.weakest_dbm)
    return _Thresholds(rates_bps, needs.threshold_dbm, np.maximum(decoded_dbm, radio.carrier_sense_dbm))


def _thresholds_of_the_table(result: Result, hops: Ints, fits_mac: bool) -> _Thresholds:
    layout = result.layout
    radio = result.scenario.radio
    mac = result.scenario.mac
    needs = radio.links.needs(layout.nodes[hops[:, 0]], layout.nodes[hops[:, 1]])
    if not fits_mac:
        return _Thresholds(needs.rate_bps, needs.threshold_dbm, needs.weakest_dbm)
    rates_bps = np.asarray(mac.link_facts(layout, radio, result.workload, hops)["rate_bps"], dtype=float)
    return _Thresholds(rates_bps, needs.threshold_dbm, np.maximum(needs.weakest_dbm, mac.least_power_dbm(radio)))


def _carries_data(result: Result, hops: Ints) -> Bools:
    """Whether packets cross each of the (n, 2) hops, and not only a MAC's acknowledgements."""
    written = result.layout.routes.links()
    used = np.concatenate([written[:, ::-1] if up else written for up in result.workload.directions()])
    key = np.array([len(result.layout.nodes), 1])
    return np.isin(hops @ key, used @ key)


def _with_chances(table: pd.DataFrame, radio: Radio) -> pd.DataFrame:
    """Without a likely error there is no chance to give, nor for a link whose loss was measured."""
    error = likely_error(radio)
    if error is None:
        return table
    is_calculated = table["free_space_db"].to_numpy() != 0
    return table.assign(
        chance_at_rate=np.where(is_calculated, error.chance(table["margin_db"].to_numpy()), np.nan),
        chance=np.where(is_calculated, error.chance(table["spare_db"].to_numpy()), np.nan),
    )
