"""The top-level key `world`. It changes defaults only, so a key that the user gives always wins."""

from typing import Any, Literal

World = Literal["paper", "field"]

WORLD_DEFAULTS: dict[World, dict[str, Any]] = {
    "paper": {},
    "field": {"radio.earth": "curved"},
}
"""By dotted key, the defaults that each world puts in place of the usual ones."""

_KEYS_LEFT_TO_THE_USER = (
    'radio.reception = "error_curve"',
    "simulation.coverage_m",
    "simulation.far_interference = true",
    "simulation.ideal_control = false",
)


def world_defaults(world: World, table: str) -> dict[str, Any]:
    """Its keys of one table, such as `radio`."""
    defaults = WORLD_DEFAULTS[world]
    return {key.removeprefix(f"{table}."): value for key, value in defaults.items() if key.startswith(f"{table}.")}


def world_warnings(world: World) -> list[str]:
    if world == "paper":
        return []
    return [
        'world = "field" sets only radio.earth = "curved": a curved Earth and slant distances. For the rest of a real '
        f"site, set those of these keys that your MAC has: {', '.join(_KEYS_LEFT_TO_THE_USER)}."
    ]
