"""Kinds of surroundings by name: what `[radio] environment` sets."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

EnvironmentName = Literal["open", "suburban", "urban"]
LAW_KEYS = ("path_loss_exponent", "reference_loss_db")
CARRIER_KEYS = ("frequency_hz", "preset")


class Environment(NamedTuple):
    """A law of distance that starts from free space at 1 m.

    Attributes
    ----------
    error_db
        The RMS error of that law against drive tests, or `None` where none was measured.
    """

    exponent: float
    error_db: float | None
    about: str


ENVIRONMENTS = {
    "open": Environment(2.0, None, "free space, from mast to mast"),
    "suburban": Environment(2.75, 15.0, "low antennas among houses and trees"),
    "urban": Environment(3.2, 13.0, "street level in a city"),
}


def environment_law(name: object) -> dict[str, Any]:
    """An environment's keys of `[radio]`. Any other value sets none, and is left for the table's own check."""
    if not isinstance(name, str) or name not in ENVIRONMENTS:
        return {}
    return {"path_loss_exponent": ENVIRONMENTS[name].exponent, "reference_loss_db": None}


def law_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of the loss law that follow from those that a scenario gives in `[radio]`."""
    defaults = environment_law(given.get("environment"))
    if any(given.get(key) is not None for key in CARRIER_KEYS):
        defaults["reference_loss_db"] = None  # free space at that carrier
    return defaults
