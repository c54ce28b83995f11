"""Place wireless relays, prove how good the plan is, and check the gain with simulated packets.

The names in `__all__` are the whole public API. They load on first use, so that `relaylab --help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phy.options import BadInputError
    from placement.plan import NoPlanError
    from relaylab.comparison import compare
    from relaylab.formats.runs import load_result
    from relaylab.pipeline import place, run, simulate
    from relaylab.result import Result
    from relaylab.saving import save, write_report
    from relaylab.scenario import Scenario, load_scenario
    from relaylab.sites import read_site
    from relaylab.sweeps import sweep

__all__ = [
    "BadInputError",
    "NoPlanError",
    "Result",
    "Scenario",
    "compare",
    "load_result",
    "load_scenario",
    "place",
    "read_site",
    "run",
    "save",
    "simulate",
    "sweep",
    "write_report",
]

_HOMES = {
    "phy.options": ("BadInputError",),
    "placement.plan": ("NoPlanError",),
    "relaylab.comparison": ("compare",),
    "relaylab.formats.runs": ("load_result",),
    "relaylab.pipeline": ("place", "run", "simulate"),
    "relaylab.result": ("Result",),
    "relaylab.saving": ("save", "write_report"),
    "relaylab.scenario": ("Scenario", "load_scenario"),
    "relaylab.sites": ("read_site",),
    "relaylab.sweeps": ("sweep",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'relaylab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
