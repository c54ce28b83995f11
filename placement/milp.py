"""The only door to HiGHS."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from basics.points import Bools, Floats
from placement.plan import Deadline

_TIME_LIMIT_REACHED, _INFEASIBLE = 1, 2


@dataclass(frozen=True)
class MilpResult:
    """`x` and `bound` are `None` where the clock stopped HiGHS before it had them."""

    x: Floats | None
    bound: float | None
    is_infeasible: bool


def minimise(
    costs: Floats,
    rows: list[LinearConstraint],
    is_binary: Bools,
    deadline: Deadline,
    gap: float = 1e-7,
    most_nodes: int | None = None,
) -> MilpResult:
    """Minimise `costs` · x over x in [0, 1], to a relative `gap`. `most_nodes` limits the work, not the time."""
    # HiGHS's tolerances are absolute: with costs near 1e-7 it calls poor plans optimal, and its bound is no bound.
    sizes = np.abs(costs[costs != 0])
    scale = max(float(np.median(sizes)), sizes.max() * 1e-6) if len(sizes) else 1.0
    options = {"time_limit": max(deadline.left_s, 0.01), "mip_rel_gap": gap}
    if most_nodes is not None:
        options["node_limit"] = most_nodes
    found = milp(costs / scale, constraints=rows, integrality=is_binary, bounds=Bounds(0, 1), options=options)
    deadline.fired |= found.status == _TIME_LIMIT_REACHED
    bound = found.get("mip_dual_bound") if is_binary.any() else found.fun if found.success else None
    return MilpResult(
        found.x, bound * scale if bound is not None and np.isfinite(bound) else None, found.status == _INFEASIBLE
    )
