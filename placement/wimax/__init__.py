"""Lu, Liao and Lin's IEEE 802.16j cell with transparent and non-transparent relays."""

from placement.model import Solver
from placement.wimax.auto import auto
from placement.wimax.exact import exact
from placement.wimax.greedy import greedy, greedy_per_cost
from placement.wimax.model import Wimax

MODEL = Wimax
SOLVERS: dict[str, Solver] = {"auto": auto, "greedy": greedy, "greedy_per_cost": greedy_per_cost, "exact": exact}
