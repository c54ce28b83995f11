"""Stride scheduling: turns that are evenly spaced, each party's at its own pace."""

import heapq
from collections.abc import Iterator, Mapping


def stride_turns(first_turn: Mapping[int, float], stride: Mapping[int, float]) -> Iterator[int]:
    """Whose turn it is, for ever. A party's turns fall at its first, and then a stride apart, in virtual time."""
    due = sorted((virtual_time, party) for party, virtual_time in first_turn.items())
    while due:
        virtual_time, party = due[0]
        heapq.heapreplace(due, (virtual_time + stride[party], party))
        yield party
