"""`auto`, `exact` and `random`. Each is the paper's, unless the scenario needs the field's planner."""

from random import Random

import numpy as np

from basics.options import refuse_above
from phy.radio import Radio
from placement.layout import Layout
from placement.mesh.auto import MOST_EXACT_LINKS
from placement.mesh.auto import auto as papers_auto
from placement.mesh.auto import exact as papers_exact
from placement.mesh.auto import random as papers_random
from placement.mesh.capped import CappedSearch
from placement.mesh.field.bound import bound_under_load, cheapest_covers, cost_bound, served_bound_bps
from placement.mesh.field.causes import OUT_OF_TIME, why_not_found
from placement.mesh.field.forest import FieldForest
from placement.mesh.field.model import FieldMesh
from placement.mesh.field.search import eased, first_forest, nodes_of, relieved
from placement.mesh.field.tables import TIE_BREAK, FieldTables
from placement.mesh.forest import Forest
from placement.mesh.frontier import climb, surveyed
from placement.mesh.graph import NOBODY
from placement.mesh.obstacles import obstacles
from placement.mesh.search import improved, random_forest, scalar_rng
from placement.plan import Deadline, NoPlanError, Solution
from placement.site import Site

# A search that starts from the last plan has little left to do.
_WORK_SHARE_FROM_A_PLAN = 0.4
_TIES = 1_000 * TIE_BREAK
_FAR_PAST_THE_LIMIT = 2  # times the time limit
# Under a budget, the series of caps rises by at least this share of a typical router's price.
_BUDGET_STEP = 0.5
# Budgets that were not asked for only fill in the chart of what each buys.
_WORK_SHARE_FOR_THE_CHART = 0.1


def auto(
    model: FieldMesh,
    site: Site,
    radio: Radio,
    *,
    rng: np.random.Generator,
    time_limit_s: float,
    start: Layout | None = None,
) -> Solution:
    """Annealing from an exact set cover, which with cuts for connection and capacity is also the bound."""
    if not model.is_built(site, radio):
        return papers_auto(model, site, radio, rng=rng, time_limit_s=time_limit_s)
    deadline = Deadline(time_limit_s)
    return _planned(model, site, FieldTables(model, site, model.graph(site, radio)), rng, deadline, start)


def exact(model: FieldMesh, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """HiGHS finds a plan with fewer routers than annealing, or proves that none has. For a few dozen candidates."""
    if not model.is_built(site, radio):
        return papers_exact(model, site, radio, rng=rng, time_limit_s=time_limit_s)
    deadline = Deadline(time_limit_s)
    graph = model.graph(site, radio)
    refuse_above(MOST_EXACT_LINKS, graph.length_m.nnz, 'placement.solver = "exact"', "possible links")
    return _planned(model, site, FieldTables(model, site, graph), rng, deadline, exhaustive=True)


def random(model: FieldMesh, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """Routers drawn at random until they reach everyone, then moved and added to until nothing is overloaded."""
    if not model.is_built(site, radio):
        return papers_random(model, site, radio, rng=rng, time_limit_s=time_limit_s)
    deadline = Deadline(time_limit_s)
    graph = model.graph(site, radio)
    search_rng = scalar_rng(rng)
    if model.is_capped:  # cut down to what fits
        tables = FieldTables(model, site, graph)
        drawn = rng.permutation(graph.connected_places)[: len(graph.users)].tolist()
        one_a_place = {graph.nodes.ids[node]: node for node in drawn}.values()
        forest: Forest = first_forest(tables, [*one_a_place, *graph.connected_existing], search_rng, chained=False)
        forest = CappedSearch(forest, search_rng).within_limits(forest, _cap(model))
    else:
        forest = random_forest(FieldForest.empty(FieldTables(model, site, graph, free=True)), rng, deadline)
        _require_feasible(model, site, forest, deadline)
    return Solution(model.layout_of(site, forest), None, deadline.fired)


def _planned(
    model: FieldMesh,
    site: Site,
    tables: FieldTables,
    rng: np.random.Generator,
    deadline: Deadline,
    start: Layout | None = None,
    exhaustive: bool = False,
) -> Solution:
    """The cheapest plan for everyone or, if that breaks a cap, the most demand within the cap."""
    graph = tables.graph
    search_rng = scalar_rng(rng)
    bare = first_forest(tables, graph.connected_existing, search_rng, chained=False)
    forest: Forest = bare
    bound = 0.0
    if not model.is_capped or not obstacles(graph):
        own_deadline = Deadline(deadline.left_s / 2 if model.is_capped else deadline.left_s)
        forest, bound = _cheapest(tables, rng, own_deadline, start, exhaustive)
        deadline.fired |= own_deadline.fired
    if not model.is_capped:
        _require_feasible(model, site, forest, deadline)

    search = surveyed(bare, forest, search_rng)
    if model.is_capped or (tables.prices is not None and start is None):
        covers_deadline = Deadline(deadline.left_s / 3)
        load_binds = _meet_cheapest_covers(search, tables, search_rng, covers_deadline)
        if load_binds and not model.is_capped:
            forest = _after_smaller_budgets(search, tables, forest, covers_deadline)
        deadline.fired |= covers_deadline.fired
    if model.is_capped:
        bound = float(graph.users.demand_bps.sum())
        if forest.faults or forest.outlay > _cap(model):
            bound_deadline = Deadline(deadline.left_s / 3)
            bound = served_bound_bps(tables, bound_deadline, exhaustive)
            forest = _most_within_cap(model, tables, search, bound, deadline)
            deadline.fired |= bound_deadline.fired
    forest = eased(forest, search_rng, deadline)
    search.within_limits(forest, np.inf)  # so that the plan itself is among the purchases
    return Solution(model.layout_of(site, forest), bound, deadline.fired, purchases=search.purchases())


def _cheapest(
    tables: FieldTables, rng: np.random.Generator, deadline: Deadline, start: Layout | None, exhaustive: bool
) -> tuple[Forest, float]:
    """The best forest found for everyone, which may have faults, and the bound on its cost."""
    bound_deadline = Deadline(deadline.left_s / 3)
    bound, cover = cost_bound(tables, bound_deadline, exhaustive)
    routers = cover.tolist()
    if start is not None:
        graph = tables.graph
        routers = [node for node in nodes_of(tables, start) if node != NOBODY and graph.connected[node]]
    search_rng = scalar_rng(rng)
    forest = first_forest(tables, [*routers, *tables.graph.connected_existing], search_rng, start=start)
    enough = bound / tables.unit_price + _TIES
    best = improved(forest, enough, search_rng, deadline, 1.0 if start is None else _WORK_SHARE_FROM_A_PLAN)
    if best.faults or best.cost > enough:
        loads_deadline = Deadline(deadline.left_s / 2)
        bound = max(bound, bound_under_load(tables, loads_deadline, exhaustive))
        deadline.fired |= loads_deadline.fired
    deadline.fired |= bound_deadline.fired
    return best, bound


def _meet_cheapest_covers(search: CappedSearch, tables: FieldTables, rng: Random, deadline: Deadline) -> bool:
    """Returns whether load binds on any of them. Where it does not, they are the best plans at every outlay."""
    graph = tables.graph
    load_binds = False
    for routers, cells in cheapest_covers(tables, deadline):
        covering = first_forest(tables, [*routers, *graph.connected_existing], rng, chained=False, cells=cells)
        if not covering.is_malformed:
            attempt = relieved(covering, rng)
            load_binds |= bool(attempt.overload)
            search.within_limits(attempt, np.inf)
    return load_binds


def _after_smaller_budgets(search: CappedSearch, tables: FieldTables, forest: Forest, deadline: Deadline) -> Forest:
    """Search each smaller budget briefly. The plan stays, unless one of them serves everyone."""
    step = _BUDGET_STEP * tables.unit_price
    best = climb(search, forest.outlay, np.inf, step, forest.outlay, deadline, _WORK_SHARE_FOR_THE_CHART)
    return best if not best.unserved and best.outlay < forest.outlay else forest


def _cap(model: FieldMesh) -> float:
    return (model.max_routers or 0) if model.budget is None else model.budget


def _most_within_cap(
    model: FieldMesh, tables: FieldTables, search: CappedSearch, bound_bps: float, deadline: Deadline
) -> Forest:
    graph = tables.graph
    if model.budget is None:
        return climb(search, _cap(model), bound_bps, 1, len(graph), deadline)
    prices = tables.least_price + tables.cell_price
    forest = climb(search, model.budget, bound_bps, _BUDGET_STEP * tables.unit_price, 2 * prices.sum(), deadline)
    if all(slot == NOBODY for slot in forest.owner):
        serving = np.unique(graph.access_node[graph.usable])
        if not len(serving):
            raise NoPlanError(f"No plan exists. {' '.join(obstacles(graph))}")
        cheapest = prices[serving].min()
        if deadline.fired and cheapest <= model.budget:
            raise NoPlanError(OUT_OF_TIME)
        raise NoPlanError(
            f"No plan was found that serves anyone. The cause is the budget: placement.budget is {model.budget:,.10g}, "
            f"and the cheapest router that reaches a user costs {cheapest:,.10g}, before any others that "
            "join it to a gateway."
        )
    return forest


def _require_feasible(model: FieldMesh, site: Site, forest: Forest, deadline: Deadline) -> None:
    if forest.faults and deadline.elapsed_s > _FAR_PAST_THE_LIMIT * deadline.limit_s:
        # A first attempt was all that there was time for. It shows no cause, and explaining it would take longer still.
        raise NoPlanError(OUT_OF_TIME)
    if forest.faults:
        attempt = model.layout_of(site, forest)
        raise NoPlanError(why_not_found(model, forest.tables.graph.radio, attempt, deadline.fired))
