"""What packets found wrong with a plan, and how a model answers it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from basics.points import Floats, Ints
from phy.radio import Radio
from placement.layout import Layout

MARGIN_STEP_DB = 3.0
_MOST_MARGIN_DB = 100
_MOST_FRUITLESS_MARGINS = 2


@dataclass(frozen=True, eq=False)
class Shortfall:
    """The users and hops that fell short in a simulation, as indices of the nodes of its `layout`.

    Attributes
    ----------
    users, shares
        The users that fell short, worst first, and the share of its own payload that each delivered.
    hops
        (n, 2): for those users, the hops that lost most, each once.
    failed
        For each of the hops, the share of its attempts that were retries.
    fruitless
        How many plans in a row have done no better than an earlier one.
    """

    layout: Layout
    users: Ints
    shares: Floats
    hops: Ints
    failed: Floats
    fruitless: int


class Tightening(NamedTuple):
    """Other values for a scenario's dotted keys, and what they do, in a few words."""

    settings: dict[str, Any]
    said: str


def may_be_shadowed(radio: Radio, short: Shortfall) -> bool:
    """Whether to blame shadowing that the plan could not know. A link that it cuts may show no retries at all."""
    return radio.has_unknown_shadowing and short.fruitless < _MOST_FRUITLESS_MARGINS


def more_margin(radio: Radio) -> Tightening:
    margin_db = min(radio.margin_db + MARGIN_STEP_DB, _MOST_MARGIN_DB)
    return Tightening({"radio.margin_db": margin_db}, f"A margin of {margin_db:g} dB on every link")
