"""Which channel each hop uses."""

from collections.abc import Sequence

from basics.points import Strings


def channels(path: Sequence[int], role: Strings) -> list[int]:
    """For each hop: its depth below the gateway or, to or from a user, minus one more than its router's number."""
    if role[path[0]] != "gateway" and (role[path[-1]] == "gateway" or role[path[0]] == "user"):
        return channels(path[::-1], role)[::-1]
    return [-1 - path[depth - 1] if role[path[depth]] == "user" else depth for depth in range(1, len(path))]
