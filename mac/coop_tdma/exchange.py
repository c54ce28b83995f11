"""Channels as SimPy processes, and the turns in which users share a relay or a channel."""

from collections.abc import Iterator

from simpy import Timeout

from basics.stride import stride_turns
from mac.coop_tdma.options import CoopOptions
from mac.coop_tdma.turns import time_shares
from mac.coop_tdma.users import Band, User
from phy.airtime import to_ns
from placement.layout import Layout
from sim.network import Network, Process


def start_channels(network: Network, layout: Layout, options: CoopOptions) -> None:
    """There must be one flow for each route, in their order."""
    band_count = len(network.flows) if options.channel == "per_user" else 1
    bands = [Band() for _ in range(band_count)]
    network.media += bands
    users = []
    for number, (flow, scheme) in enumerate(zip(network.flows, layout.routes.scheme, strict=True)):
        users.append(User(network, options, flow, scheme, bands[number % band_count]))

    shares = time_shares(layout.routes, options.channel)
    if shares is None:
        for user in users:
            network.env.process(user.send_for_ever())
    else:
        network.env.process(_take_turns(network, options, users, shares.tolist()))


def _take_turns(network: Network, options: CoopOptions, users: list[User], shares: list[float]) -> Process:
    """Give the relay, or the shared channel, to each user in turn. Users with own channels go on directly."""
    env = network.env
    block_ns = to_ns(options.block_s)
    guard_ns = to_ns(options.guard_s)
    turns_ns = [(options.blocks_per_turn + user.route.pipeline.drain_blocks) * block_ns + guard_ns for user in users]
    for number in _turn_order(turns_ns, shares):
        holder = users[number]
        going_directly = []
        if options.channel == "per_user":
            going_directly = [user for user in users if user is not holder or user.route is user.direct]
        turn_blocks = turns_ns[number] / block_ns
        direct_sends = [env.process(user.send_blocks(user.direct, turn_blocks)) for user in going_directly]
        if holder not in going_directly:
            yield from holder.send_blocks(holder.route, options.blocks_per_turn, holder.route.pipeline.drain_blocks)
            yield Timeout(env, guard_ns)
        yield env.all_of(direct_sends)


def _turn_order(turns_ns: list[int], shares: list[float]) -> Iterator[int]:
    """Whoever is furthest behind its share of the time goes next, counting half of the turn to come."""
    stride = {number: turns_ns[number] / share for number, share in enumerate(shares) if share}
    first_turn = {number: stride[number] / 2 for number in stride}
    return stride_turns(first_turn, stride)
