"""Proofs that a site has no plan, each with what would help."""

import math

import numpy as np
from scipy.spatial import KDTree

from basics.points import MOST_NAMED_USERS, Ints, Points, listed
from phy.interference import ROUNDING
from placement.mesh.graph import Graph

# Over terrain the nearest place on the map need not lose least, so a few are tried.
_NEAREST_PLACES_TRIED = 8


def obstacles(graph: Graph, place_noun: str = "candidate") -> list[str]:
    """Every reason, a few sentences each. An empty list does not prove that a plan exists."""
    users = graph.users
    in_range = np.unique(graph.access_user)
    connected = np.unique(graph.access_user[graph.connected[graph.access_node]])
    out_of_range = np.setdiff1d(np.arange(len(users)), in_range)
    cut_off = np.setdiff1d(in_range, connected)
    too_heavy = np.setdiff1d(connected, _users_that_fit_alone(graph))

    reasons = []
    if len(out_of_range):
        reasons.append(
            f"{len(out_of_range):,} of {len(users):,} users have no {place_noun} within the access range of "
            f"{graph.rules.access_range_m:g} m: {listed(users.ids[out_of_range], MOST_NAMED_USERS)}. "
            f"{_advice_on_range(graph, out_of_range)}"
        )
    if len(cut_off):
        reasons.append(
            f"{len(cut_off):,} of {len(users):,} users reach only {place_noun}s that no chain of links joins to a "
            f"gateway, a link being at most {graph.radio.links.longest_range_m(graph.nodes):,.0f} m: "
            f"{listed(users.ids[cut_off], MOST_NAMED_USERS)}. "
            f"Add {place_noun}s between them, a gateway, or a rate with a longer range."
        )
    if len(too_heavy):
        reasons.append(
            f"{len(too_heavy):,} of {len(users):,} users each demand more than any link within their reach can carry: "
            f"{listed(users.ids[too_heavy], MOST_NAMED_USERS)}. Lower their demands, or add {place_noun}s near them."
        )
    if too_much_demand := _too_much_for_the_gateways(graph, place_noun):
        reasons.append(too_much_demand)
    return reasons


def _users_that_fit_alone(graph: Graph) -> Ints:
    """The users that reach a gateway, or a router whose fastest link could carry their demand."""
    fastest_bps = np.zeros(len(graph))
    fastest_bps[: graph.gateways] = np.inf
    np.maximum.at(fastest_bps, graph.link_end, graph.capacity_bps)
    fits = graph.users.demand_bps[graph.access_user] <= fastest_bps[graph.access_node] * ROUNDING
    return np.unique(graph.access_user[graph.usable & fits])


def _advice_on_range(graph: Graph, unreached: Ints) -> str:
    """Names the access range at which each of these users would reach one of its nearest places."""
    links = graph.radio.links
    places = graph.nodes if graph.rules.gateways_serve_users else graph.nodes[graph.gateways :]
    if not len(places):
        return "There is nowhere for a router to stand."
    users = graph.users[unreached]
    ranks = list(range(1, min(len(places), _NEAREST_PLACES_TRIED) + 1))
    _, nearest = KDTree(places.xy_m).query(users.xy_m, ranks)  # (users, ranks)
    lengths_m = [links.ranges.length_m(users, places[of_one_rank]) for of_one_rank in nearest.T]
    needed_m = math.ceil(np.min(lengths_m, axis=0).max())
    longest_m = links.longest_range_m(Points.join(graph.nodes, users))

    if needed_m > longest_m and graph.radio.uses_heights:
        return "A range limits loss, and obstacles add to that. Add candidates in sight, or raise radio.height_m."
    if needed_m <= graph.rules.access_range_m:
        return "They are in that range, but too far for the slowest rate."
    advice = f"placement.access_range_m = {needed_m} would reach them all"
    if needed_m > longest_m:
        advice += f", though no rate works past {longest_m:,.0f} m"
    return f"{advice}."


def _too_much_for_the_gateways(graph: Graph, place_noun: str) -> str | None:
    rules = graph.rules
    demand_bps = graph.backbone_demand_bps()
    intake_bps = float(graph.gateway_intake_bps().sum())
    if not intake_bps or demand_bps <= intake_bps * ROUNDING:
        return None

    intake_anywhere_bps = graph.gateways * rules.limit * _fastest_gateway_link_bps(graph)
    if rules.sets != "none" and demand_bps > intake_anywhere_bps:  # so more candidates would not help
        intake_bps = intake_anywhere_bps
        cause = "since all the links of one gateway share a channel"
    else:
        cause = f"over links to the {place_noun}s in range"
    return (
        f"The users demand {demand_bps / 1e6:.5g} Mbit/s, and the gateways can take at most {intake_bps / 1e6:.5g} "
        f"Mbit/s, {cause}. Add gateways, or lower the demands."
    )


def _fastest_gateway_link_bps(graph: Graph) -> float:
    """The capacity of the best link that a gateway could have to a router, however near that stood."""
    links = graph.radio.links
    gateways = links.transceivers.one_of_each(graph.nodes[: graph.gateways])
    routers = links.transceivers.one_of_each(graph.nodes[graph.gateways :])
    gateway, router = np.indices((len(gateways), len(routers))).reshape(2, -1)
    ends = gateways[gateway], routers[router]
    rates_bps = np.zeros(len(gateway))
    for kind, _, which in links.groups(*ends):
        rates_bps[which] = kind.rate_table.steps.rates_bps[-1]
    return float(graph.rules.capacity_bps(graph.radio, *ends, rates_bps).max())
