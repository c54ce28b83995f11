"""Lu, Liao and Lin's Figs. 4 to 8."""

from experiments.paper import Paper
from experiments.wimax.claims import CLAIMS
from experiments.wimax.figures import PLOTS
from experiments.wimax.runs import measure

PAPER = Paper(
    'H.-C. Lu, W. Liao and F. Y.-S. Lin, "Relay Station Placement Strategy in IEEE 802.16j WiMAX Networks"',
    measure,
    PLOTS,
    CLAIMS,
)
