"""The solvers that anneal: our own method, the exact one that starts from it, and the random baseline."""

import math
import random as scalar_random

import numpy as np

from basics.options import refuse_above
from phy.radio import Radio
from placement import baselines
from placement.mesh.anneal import rank
from placement.mesh.bound import cover_bound, served_bound_bps
from placement.mesh.capped import CappedSearch
from placement.mesh.forest import Forest, Tables
from placement.mesh.graph import NOBODY, Graph, Tree
from placement.mesh.model import Mesh
from placement.mesh.obstacles import obstacles
from placement.mesh.program import solve_program
from placement.mesh.search import improved, planted, random_tree, sound_tree
from placement.plan import Deadline, NoPlanError, Solution
from placement.site import Site

MOST_EXACT_LINKS = 1_500
_TINY_LINKS, _TINY_NODES = 60, 200
_CAPPED_STEPS_PER_ROUTER, _MOST_CAPPED_STEPS = 2_500, 150_000


def auto(model: Mesh, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """Annealing from an exact set cover, which with cuts for connection and capacity is also the bound."""
    deadline, graph = Deadline(time_limit_s), model.graph(site, radio)
    if model.max_routers is not None:
        return _serving_most(model, graph, rng, deadline, graph.length_m.nnz <= _TINY_LINKS, _TINY_NODES)
    forest, bound = _annealed(graph, rng, deadline)
    if graph.length_m.nnz <= _TINY_LINKS:
        return _proven(model, forest, bound, deadline, _TINY_NODES)
    return Solution(model.layout(graph, sound_tree(forest, deadline)), bound, deadline.fired)


def exact(model: Mesh, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """HiGHS finds a plan with fewer routers than annealing, or proves that none has. For a few dozen candidates."""
    deadline, graph = Deadline(time_limit_s), model.graph(site, radio)
    refuse_above(MOST_EXACT_LINKS, graph.length_m.nnz, 'placement.solver = "exact"', "possible links")
    if model.max_routers is not None:
        return _serving_most(model, graph, rng, deadline, True, None)
    return _proven(model, *_annealed(graph, rng, deadline), deadline, None)


def _annealed(graph: Graph, rng: np.random.Generator, deadline: Deadline) -> tuple[Forest, int]:
    """The best forest found, which may have faults, and the bound."""
    early = Deadline(deadline.left_s / 3)
    bound, routers = cover_bound(graph, early)
    draws = scalar_random.Random(int(rng.integers(2**63)))
    standing = [node for node in graph.existing if graph.connected[node]]
    forest = improved(planted(Tables(graph), [*routers.tolist(), *standing], draws), bound, draws, deadline)
    deadline.fired |= early.fired
    return forest, bound


def _proven(model: Mesh, forest: Forest, bound: int, deadline: Deadline, most_nodes: int | None) -> Solution:
    graph, is_sound, tree = forest.tables.graph, not rank(forest)[0], None
    known = int(forest.count if is_sound else graph.price.sum() + 1)
    if known > bound:
        tree, found = solve_program(graph, known - 1, deadline, most_nodes)
        bound = known if found.is_infeasible else max(bound, min(math.ceil((found.bound or 0) - 1e-6), known))
    if bound >= known and not is_sound:
        raise NoPlanError(
            "No plan exists: HiGHS proves that every choice of routers overloads a link or a cell. "
            "Add gateways or candidates, lower the demands, or raise placement.max_utilisation."
        )
    return Solution(model.layout(graph, tree or sound_tree(forest, deadline)), bound, deadline.fired)


def _serving_most(
    model: Mesh, graph: Graph, rng: np.random.Generator, deadline: Deadline, prove: bool, most_nodes: int | None
) -> Solution:
    """Under `max_routers`: anneal once from a plan for everyone that is cut down, and once from nothing."""
    most, demand_bps = model.max_routers or 0, graph.users.demand_bps
    early, draws = Deadline(deadline.left_s / 2), scalar_random.Random(int(rng.integers(2**63)))
    if obstacles(graph):
        whole = planted(Tables(graph), [node for node in graph.existing if graph.connected[node]], draws)
    else:
        whole = _annealed(graph, rng, early)[0]
    deadline.fired |= early.fired
    if not rank(whole)[0] and whole.count <= most:
        return Solution(model.layout(graph, whole.tree()), float(demand_bps.sum()), deadline.fired)
    early, rest = Deadline(deadline.left_s / 3), Deadline(deadline.left_s)
    bound_bps, search = served_bound_bps(graph, most, early), CappedSearch(whole, most, draws)
    steps = min(_CAPPED_STEPS_PER_ROUTER * (most + len(graph.existing) + 2), _MOST_CAPPED_STEPS, 400 * len(graph))
    starts = search.within_limits(whole), planted(whole.tables, graph.existing, draws, chained=False)
    tree = min((search.annealed(search.within_limits(each), steps, rest) for each in starts), key=search.cost).tree()

    def served_bps(tree: Tree) -> float:
        return float(demand_bps[np.array(tree.owner) != NOBODY].sum())

    if prove and served_bps(tree) < bound_bps * (1 - 1e-9):
        other, found = solve_program(graph, most, rest, most_nodes)
        tree = max(tree, other or tree, key=served_bps)
        bound_bps = bound_bps if found.bound is None else min(bound_bps, -found.bound)
    return Solution(model.layout(graph, tree), bound_bps, deadline.fired or early.fired or rest.fired)


def random(model: Mesh, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """Routers drawn at random until they reach everyone, then moved and added to until nothing is overloaded."""
    if model.max_routers is not None:
        return baselines.random(model, site, radio, rng=rng, time_limit_s=time_limit_s)
    deadline, graph = Deadline(time_limit_s), model.graph(site, radio)
    return Solution(model.layout(graph, random_tree(graph, rng, deadline)), None, deadline.fired)
