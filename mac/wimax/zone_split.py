"""The split of a subframe's columns between the relay zone and the access zones."""

from collections.abc import Callable, Sequence

from mac.wimax.frame import Subframe
from mac.wimax.zones import Zone

# A backlog that would not fill a column waits this long to grow, while another zone can use the column.
_PATIENCE_FRAMES = 8


def relay_columns(
    subframe: Subframe,
    relay: Zone,
    access: Sequence[Zone],
    least_access_columns: int = 0,
    map_slots_so_far: Callable[[], int] = lambda: 0,
) -> int:
    """How many columns the relay zone gets. The `access` zones, the BS's and each NTRS's, run side by side in the rest.

    Each column goes to the zone that is furthest behind in its rounds, among those that can fill it.
    So every connection gets the same packet rate, and few slots stay empty.
    `map_slots_so_far` says how much of the relay zone the MAP needs. That grows as the zones line up their packets.
    """
    column_slots = subframe.subchannels
    all_zones = [relay, *access]
    busy_zones = [zone for zone in all_zones if not zone.is_idle]
    to_relay = 0
    to_access = least_access_columns
    while to_relay + to_access < subframe.columns:
        if map_slots_so_far() > to_relay * column_slots:
            to_relay += 1
            continue

        filling = []
        partly_filling = []
        for zone in busy_zones:
            if zone is relay:
                given_slots = to_relay * column_slots - map_slots_so_far()
            else:
                given_slots = to_access * column_slots - zone.map_slots
            if zone.line_up(given_slots + column_slots):
                filling.append(zone)
            elif zone.line_up(given_slots + 1):
                partly_filling.append(zone)
        if not filling and not partly_filling:
            break

        if _award_column(all_zones, filling, partly_filling) is relay:
            to_relay += 1
        else:
            to_access += 1
    return to_relay


def _award_column(all_zones: Sequence[Zone], filling: Sequence[Zone], partly_filling: Sequence[Zone]) -> Zone:
    """The zone that gets the next column, of those whose backlog would fill all of it or a part."""
    if filling:
        winner = min(filling, key=lambda zone: zone.round)
        for zone in all_zones:  # a zone saves up no turns while it has little to send
            if zone.round < winner.round - 1 and zone not in filling:
                zone.round = winner.round - 1
    else:
        winner = max(partly_filling, key=lambda zone: zone.waited_frames)

    for zone in partly_filling:
        if zone.waited_frames >= _PATIENCE_FRAMES:
            zone.waited_frames = 0
            return zone
    return winner
