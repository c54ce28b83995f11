"""Which channel each hop uses. The backbone has one for each depth, and each router one for its own users."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from basics.points import Strings
from placement.layout import Layout


class Channel(NamedTuple):
    """Either the backbone's channel at a `depth`, or the access channel of a `router`."""

    depth: int | None = None
    router: int | None = None

    @property
    def number(self) -> int:
        """Backbone channels count up from 1, and access channels down from -1."""
        if self.router is not None:
            return -1 - self.router
        assert self.depth is not None
        return self.depth


def channels(path: Sequence[int], role: Strings) -> list[Channel]:
    """The channel of each hop of a path, whichever way that runs."""
    first_role = role[path[0]]
    is_uplink = first_role == "user" or (first_role != "gateway" and role[path[-1]] == "gateway")
    ends_as_it_starts = first_role == role[path[-1]]
    if is_uplink and not ends_as_it_starts:
        return _downlink_channels(path[::-1], role)[::-1]
    return _downlink_channels(path, role)


def channel_numbers(layout: Layout) -> dict[tuple[int, int], int]:
    """For each hop of the routes, as people count: the backbone's channels by depth from 1, and then the cells'."""
    channel_on: dict[tuple[int, int], Channel] = {}
    for route in layout.routes:
        channel_on.update(zip(pairwise(route.path), channels(route.path, layout.nodes.role), strict=True))
    deepest = max((channel.depth or 0 for channel in channel_on.values()), default=0)
    routers = sorted({channel.router for channel in channel_on.values() if channel.router is not None})
    cell_number = {router: number for number, router in enumerate(routers, start=deepest + 1)}
    return {
        hop: channel.number if channel.router is None else cell_number[channel.router]
        for hop, channel in channel_on.items()
    }


def _downlink_channels(path: Sequence[int], role: Strings) -> list[Channel]:
    return [
        Channel(router=upper) if role[lower] == "user" else Channel(depth=depth)
        for depth, (upper, lower) in enumerate(pairwise(path), start=1)
    ]
