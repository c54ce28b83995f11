"""The rates that the `coop_single` model works with, in bit/s."""

from typing import NamedTuple

from basics.points import Floats


class UserRates(NamedTuple):
    """Within a user's share of the time, (relays, users), and outside it, (users,)."""

    within_bps: Floats
    outside_bps: Floats


class RouteRates(NamedTuple):
    """Without the relay, under the route's own scheme, and on average over the time. Each is (routes,)."""

    direct_bps: Floats
    scheme_bps: Floats
    throughput_bps: Floats


class PlaceScores(NamedTuple):
    """What the relay would give at each of some places."""

    capacity_bps: Floats
    """(places,), and minus infinity where the demands do not fit."""
    needed_share: Floats
    """The share of the time that the demands need, (places,)."""
    best_user_bps: Floats
    """Each user's rate with the relay at its own best place, (users,)."""
