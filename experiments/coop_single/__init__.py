"""Lin, Ho, Xie and Shen's Figs. 4 to 8, and what fading costs."""

from experiments.coop_single.claims import CLAIMS
from experiments.coop_single.figures import PLOTS
from experiments.coop_single.runs import measure
from experiments.paper import Paper

PAPER = Paper(
    'B. Lin, P.-H. Ho, L.-L. Xie and X. Shen, "Optimal Relay Station Placement in IEEE 802.16j Networks"',
    measure,
    PLOTS,
    CLAIMS,
)
