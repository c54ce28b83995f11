"""Lin and Ho's Figs. 3 and 4 and Table 2, and their rates in packets."""

from experiments.coop_multi.claims import CLAIMS
from experiments.coop_multi.figures import PLOTS
from experiments.coop_multi.runs import measure
from experiments.paper import Paper

PAPER = Paper(
    'B. Lin and P.-H. Ho, "Dimensioning and Location Planning for Wireless Networks under Multi-level '
    'Cooperative Relaying"',
    measure,
    PLOTS,
    CLAIMS,
)
