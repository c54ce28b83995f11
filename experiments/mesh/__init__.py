"""Wang, Cai and Agrawal's Figs. 3 to 8, and one of our own."""

from experiments.mesh.claims import CLAIMS
from experiments.mesh.figures import PLOTS
from experiments.mesh.runs import measure
from experiments.paper import Paper

PAPER = Paper(
    'J. Wang, K. Cai and D. R. Agrawal, "A Multi-Rate Based Router Placement Scheme for Wireless Mesh Networks"',
    measure,
    PLOTS,
    CLAIMS,
)
