"""Lin, Ho, Xie and Shen's one cooperative relay."""

from placement.coop_single.model import CoopSingle
from placement.coop_single.solvers import auto, grid
from placement.model import Solver

MODEL = CoopSingle
SOLVERS: dict[str, Solver] = {"auto": auto, "exact": auto, "grid": grid}
