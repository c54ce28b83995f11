"""Lin and Ho's fewest relays under multi-level cooperation."""

from placement.coop_multi.cover import auto, exhaustive
from placement.coop_multi.model import CoopMulti
from placement.coop_multi.two_phase import two_phase
from placement.model import Solver

MODEL = CoopMulti
SOLVERS: dict[str, Solver] = {"auto": auto, "two_phase": two_phase, "exhaustive": exhaustive, "exact": auto}
