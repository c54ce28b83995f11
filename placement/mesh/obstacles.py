"""Proofs that a site has no plan, each with what would help."""

import math

import numpy as np
from scipy.spatial import KDTree

from basics.points import MOST_NAMED_USERS, Ints, listed
from placement.mesh.graph import Graph


def obstacles(graph: Graph, places: str = "candidate") -> list[str]:
    """Every reason, a few sentences each. An empty list does not prove that a plan exists."""
    users, reached = graph.users, np.unique(graph.access_user)
    unreached = np.setdiff1d(np.arange(len(users)), reached)
    linked = np.unique(graph.access_user[graph.connected[graph.access_m.indices]])
    cut_off, too_heavy = np.setdiff1d(reached, linked), np.setdiff1d(linked, _carried(graph))
    found = []
    if len(unreached):
        found.append(
            f"{len(unreached):,} of {len(users):,} users have no {places} within the access range of "
            f"{graph.rules.access_range_m:g} m: {listed(users.ids[unreached], MOST_NAMED_USERS)}. "
            f"{_reach(graph, unreached)}"
        )
    if len(cut_off):
        found.append(
            f"{len(cut_off):,} users reach only {places}s that no chain of links joins to a gateway, a link being at "
            f"most {graph.radio.links.longest_range_m:,.0f} m: {listed(users.ids[cut_off], MOST_NAMED_USERS)}. "
            f"Add {places}s between them, a gateway, or a rate with a longer range."
        )
    if len(too_heavy):
        found.append(
            f"{len(too_heavy):,} users each demand more than any link within their reach can carry: "
            f"{listed(users.ids[too_heavy], MOST_NAMED_USERS)}. Lower their demands, or add {places}s near them."
        )
    return found + _past_the_gateways(graph, places)


def _carried(graph: Graph) -> Ints:
    fastest_bps = np.full(len(graph), np.inf)
    fastest_bps[graph.gateways :] = 0
    np.maximum.at(fastest_bps, graph.length_m.indices, graph.capacity_bps)
    fits = graph.users.demand_bps[graph.access_user] <= fastest_bps[graph.access_m.indices] * (1 + 1e-9)
    return np.unique(graph.access_user[graph.usable & fits])


def _reach(graph: Graph, users: Ints) -> str:
    """The access range at which each of these users would reach one of its nearest places."""
    places = graph.nodes[0 if graph.rules.gateways_serve_users else graph.gateways :]
    if not len(places):
        return "There is nowhere for a router to stand."
    nearest = KDTree(places.xy_m).query(graph.users.xy_m[users], list(range(1, min(len(places), 8) + 1)))[1]
    lengths_m = [graph.radio.links.ranges.length_m(graph.users[users], places[column]) for column in nearest.T]
    range_m = math.ceil(np.min(lengths_m, axis=0).max())
    if graph.radio.terrain is not None and range_m > graph.radio.links.longest_range_m:
        return "A range limits loss, and the terrain adds to that. Add candidates in sight, or raise radio.height_m."
    if range_m <= graph.rules.access_range_m:
        return "They are in that range, but too far for the slowest rate."
    beyond = f", though no rate works past {graph.radio.links.longest_range_m:,.0f} m" * (
        range_m > graph.radio.links.longest_range_m
    )
    return f"placement.access_range_m = {range_m} would reach them all{beyond}."


def _past_the_gateways(graph: Graph, places: str) -> list[str]:
    rules, radio, demand_bps = graph.rules, graph.radio, graph.backbone_demand_bps()
    intake_bps, how = float(graph.gateway_intake_bps().sum()), f"over links to the {places}s in range"
    at_best_bps = graph.gateways * rules.limit * float(rules.capacity_bps(radio, radio.rate_table.steps[1])[-1])
    if demand_bps <= intake_bps * (1 + 1e-9) or not intake_bps:
        return []
    if rules.sets != "none" and demand_bps > at_best_bps:
        intake_bps, how = at_best_bps, "since all the links of one gateway share a channel"
    return [
        f"The users demand {demand_bps / 1e6:.5g} Mbit/s, and the gateways can take at most {intake_bps / 1e6:.5g} "
        f"Mbit/s, {how}. Add gateways, or lower the demands."
    ]
