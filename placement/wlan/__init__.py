"""So and Liang's Wi-Fi cell with tetherless relay points."""

from placement.model import Solver
from placement.wlan.auto import auto
from placement.wlan.exact import exact
from placement.wlan.lagrangian import lagrangian
from placement.wlan.model import Wlan

MODEL = Wlan
SOLVERS: dict[str, Solver] = {"auto": auto, "lagrangian": lagrangian, "exact": exact}
