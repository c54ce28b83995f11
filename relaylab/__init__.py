"""Place wireless relays, prove how good the plan is, and check the gain with simulated packets.

The names in `__all__` are the whole public API. They load on first use, so that `relaylab --help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mac.protocol import Mac
    from phy.options import BadInputError
    from phy.points import Points
    from phy.radio import Radio
    from placement.layout import Layout, Routes, Workload
    from placement.model import Model
    from placement.plan import Evaluation, NoPlanError, Objective, Plan
    from placement.problem import Problem, Proposal
    from placement.site import Site
    from relaylab.blame import PluginError
    from relaylab.comparison import compare
    from relaylab.formats.runs import load_result
    from relaylab.loading import capacity
    from relaylab.pipeline import place, run, simulate
    from relaylab.plugins import load_plugin, register, solver
    from relaylab.result import Result
    from relaylab.saving import save, write_report
    from relaylab.scenario import Scenario, load_scenario
    from relaylab.sites import read_site
    from relaylab.sweeping.sweep import sweep
    from relaylab.verifying import verify
    from sim.network import Network

__all__ = [
    "BadInputError",
    "Evaluation",
    "Layout",
    "Mac",
    "Model",
    "Network",
    "NoPlanError",
    "Objective",
    "Plan",
    "PluginError",
    "Points",
    "Problem",
    "Proposal",
    "Radio",
    "Result",
    "Routes",
    "Scenario",
    "Site",
    "Workload",
    "capacity",
    "compare",
    "load_plugin",
    "load_result",
    "load_scenario",
    "place",
    "read_site",
    "register",
    "run",
    "save",
    "simulate",
    "solver",
    "sweep",
    "verify",
    "write_report",
]

_HOMES = {
    "mac.protocol": ("Mac",),
    "phy.options": ("BadInputError",),
    "phy.points": ("Points",),
    "phy.radio": ("Radio",),
    "placement.layout": ("Layout", "Routes", "Workload"),
    "placement.model": ("Model",),
    "placement.plan": ("Evaluation", "NoPlanError", "Objective", "Plan"),
    "placement.problem": ("Problem", "Proposal"),
    "placement.site": ("Site",),
    "relaylab.blame": ("PluginError",),
    "relaylab.comparison": ("compare",),
    "relaylab.formats.runs": ("load_result",),
    "relaylab.loading": ("capacity",),
    "relaylab.pipeline": ("place", "run", "simulate"),
    "relaylab.plugins": ("load_plugin", "register", "solver"),
    "relaylab.result": ("Result",),
    "relaylab.saving": ("save", "write_report"),
    "relaylab.scenario": ("Scenario", "load_scenario"),
    "relaylab.sites": ("read_site",),
    "relaylab.sweeping.sweep": ("sweep",),
    "relaylab.verifying": ("verify",),
    "sim.network": ("Network",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'relaylab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
