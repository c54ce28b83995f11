"""So and Liang's Figs. 7 to 15. To start an experiment of your own, copy this folder and edit `runs.py`."""

from experiments.paper import Paper
from experiments.wlan.claims import CLAIMS
from experiments.wlan.figures import PLOTS
from experiments.wlan.runs import measure

PAPER = Paper(
    'A. So and B. Liang, "Enhancing WLAN Capacity by Strategic Placement of Tetherless Relay Points"',
    measure,
    PLOTS,
    CLAIMS,
)
