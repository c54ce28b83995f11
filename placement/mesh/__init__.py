"""Wang, Cai and Agrawal's multi-rate mesh."""

from placement.mesh.auto import auto, exact, random
from placement.mesh.ilsearch import ilsearch, ilsearch_printed
from placement.mesh.model import Mesh
from placement.model import Solver

MODEL = Mesh
SOLVERS: dict[str, Solver] = {
    "auto": auto,
    "ilsearch": ilsearch,
    "ilsearch_printed": ilsearch_printed,
    "exact": exact,
    "random": random,
}
