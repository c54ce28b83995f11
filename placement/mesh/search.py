"""From a set of routers to trees, and from trees to better ones."""

import heapq
import random
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from basics.points import listed
from phy.propagation import distance_m
from placement.masks import bits
from placement.mesh.anneal import anneal, rank
from placement.mesh.capped import CappedSearch
from placement.mesh.forest import Forest, Tables
from placement.mesh.graph import NOBODY, Graph, Tree
from placement.mesh.moves import Moves
from placement.plan import Deadline, NoPlanError

_WINDOW_ROUTERS = 30
_WORK_PER_ROUTER, _MOST_WORK = 40_000, 3_500_000
_MENDING_WORK, _WINDOW_WORK = 20_000, 100_000
_JOINING_WORK_PER_ROUTER = 4_000


def planted(tables: Tables, routers: Iterable[int], rng: random.Random, chained: bool = True) -> Forest:
    """The routers in trees of fewest hops, each user on its nearest. `chained` adds routers to join those cut off."""
    graph, forest, waiting = tables.graph, Forest(tables), set(routers)
    moves = Moves(forest, rng, [])
    frontier = [(0, 0.0, gateway, NOBODY) for gateway in range(graph.gateways)]
    while frontier or (chained and waiting):
        if frontier:
            _, _, node, parent = heapq.heappop(frontier)
            if parent != NOBODY and node not in forest.slot:
                forest.add(node, parent)
            elif parent != NOBODY:
                continue
        else:
            moves.connect(forest, node := min(waiting, key=lambda node: (graph.hops[node], node)))
        waiting.discard(node)
        own, slot = graph.links_of(node), forest.slot[node]
        for other, length_m in zip(
            graph.length_m.indices[own].tolist(), graph.length_m.data[own].tolist(), strict=True
        ):
            if other in waiting:
                heapq.heappush(frontier, (forest.depth[slot] + 1, length_m, other, slot))
    for entry in np.flatnonzero(graph.usable)[np.argsort(graph.access_m.data[graph.usable], kind="stable")].tolist():
        user, node = int(graph.access_user[entry]), int(graph.access_m.indices[entry])
        if forest.owner[user] == NOBODY and node in forest.slot:
            forest.attach(user, forest.slot[node])
    forest.settle()
    return forest


def improved(forest: Forest, bound: float, rng: random.Random, deadline: Deadline) -> Forest:
    """Anneal a small site whole, and a large one window by window. Faults that remain are mended at any price."""
    size = max(len(forest.slot) - forest.tables.gateways, 1)
    work = min(_WORK_PER_ROUTER * size, _MOST_WORK, 2_000 * len(forest.tables.graph))
    if size <= 1.5 * _WINDOW_ROUTERS:
        work = min(work, _WORK_PER_ROUTER * 20)
        forest = anneal(forest, work, rng, deadline, enough=bound)
        if not rank(forest)[0]:
            return forest
    spent, effort = 0, _MENDING_WORK
    while rank(forest)[0] and spent < 3 * work and not deadline.passed():
        faults = [forest.node[slot] for slot in forest.overloaded()]
        faults += [forest.tables.places[user][0] for user in bits(forest.unserved) if forest.tables.places[user]]
        if not faults:
            return forest
        window = _window(forest, rng.choice(faults), rng.choice((_WINDOW_ROUTERS // 3, _WINDOW_ROUTERS)))
        before, forest = (
            rank(forest)[0],
            anneal(forest, effort, rng, deadline, within=window, mending=True, heat=effort / _MENDING_WORK),
        )
        spent += effort
        effort = _MENDING_WORK if rank(forest)[0] < before - 0.05 else min(2 * effort, 8 * _MENDING_WORK)
    turns: list[int] = []
    for _ in range(max(work - spent, work // 4) // _WINDOW_WORK + 1 if not rank(forest)[0] else 0):
        turns = turns or rng.sample(list(forest.slot), len(forest.slot))
        window = _window(forest, turns[0], _WINDOW_ROUTERS)
        turns = [node for node in turns[1:] if node not in window[: len(window) // 2]]
        forest = anneal(forest, min(work, _WINDOW_WORK), rng, deadline, enough=bound, within=window)
    return forest


def _window(forest: Forest, centre: int, routers: int) -> list[int]:
    """The nodes of the disc round one that holds so many routers, nearest first."""
    xy_m = forest.tables.graph.nodes.xy_m
    away_m = distance_m(xy_m, xy_m[centre])
    radius_m = np.sort(away_m[list(forest.slot)])[:routers][-1] if routers < len(forest.slot) else np.inf
    return np.argsort(away_m, kind="stable")[: np.count_nonzero(away_m <= radius_m)].tolist()


def join_routers(graph: Graph) -> Tree:
    """Trees through routers that are already chosen. Under `max_routers`, users that do not fit are left out."""
    rng, routers = random.Random(0), np.flatnonzero(graph.connected)[graph.gateways :].tolist()
    forest = _joined(Tables(graph), routers, rng, Deadline(np.inf))
    if graph.rules.max_routers is not None:
        search = CappedSearch(forest, np.inf, rng)
        forest = search.annealed(search.within_limits(forest), 300 * min(len(routers), 100), Deadline(np.inf), True)
    return forest.tree()


def random_routers(graph: Graph, count: int, rng: np.random.Generator) -> list[int]:
    """Each is drawn from the candidates in range of a gateway, of an existing router or of an earlier draw."""
    taken = graph.price == 0
    for _ in range(count):
        if not len(near := np.flatnonzero((graph.length_m @ (taken & graph.connected) > 0) & ~taken)):
            break
        taken[rng.choice(near)] = True
    return np.flatnonzero(taken & (graph.price > 0)).tolist()


def _joined(tables: Tables, routers: list[int], rng: random.Random, deadline: Deadline) -> Forest:
    forest = planted(tables, routers, rng, chained=False)
    work = 0 if forest.unserved else _JOINING_WORK_PER_ROUTER * min(len(routers) + 5, 200)
    return anneal(forest, work, rng, deadline, enough=np.inf, fixed=True)


def random_tree(graph: Graph, rng: np.random.Generator, deadline: Deadline) -> Tree:
    """Routers drawn at random until they reach everyone, and then mended by adding more where they are overloaded."""
    order, draws = (
        rng.permutation(np.flatnonzero(graph.connected)[graph.gateways :]),
        random.Random(int(rng.integers(2**63))),
    )
    tables, waiting, routers = Tables(replace(graph, price=0 * graph.price)), (1 << len(graph.users)) - 1, []
    for gateway in range(graph.gateways):
        waiting &= ~tables.covers[gateway]
    for node in order.tolist():
        if waiting & tables.covers[node]:
            waiting &= ~tables.covers[node]
            routers.append(node)
    return sound_tree(improved(planted(tables, routers, draws), 0, draws, deadline), deadline)


def sound_tree(forest: Forest, deadline: Deadline) -> Tree:
    """The forest's tree, or `NoPlanError` if it still has faults."""
    if not rank(forest)[0]:
        return forest.tree()
    graph, faults = forest.tables.graph, []
    if overloaded := [forest.node[slot] for slot in forest.overloaded()]:
        faults.append(f"overloads the links or cells of {listed(graph.nodes.ids[overloaded])}")
    if forest.unserved:
        faults.append(f"leaves out {listed(graph.users.ids[sorted(bits(forest.unserved))])}")
    more_time = "raise placement.time_limit_s, " if deadline.fired else ""
    raise NoPlanError(
        f"No plan was found, though one may exist. The best attempt {' and '.join(faults)}. It would help to "
        f"{more_time}add gateways or candidates near them, lower the demands, or raise placement.max_utilisation."
    )
