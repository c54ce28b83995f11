"""The status and the bound that a plan gets, whatever its solver claims."""

import pytest

from basics.points import Points
from benchmarks.sites import AP
from placement.coop_single import CoopSingle
from placement.plan import Solution
from placement.site import Site
from placement.solve import solve
from placement.wlan import Wlan

SITE = Site(AP, Points.at([400, 0], prefix="u"), Points.at([200, 0], prefix="c"))

pytestmark = pytest.mark.parametrize("model", [Wlan(relays=1), CoopSingle()], ids=["minimised", "maximised"])


def plan_with(model, gap, timed_out=False):
    """From a solver whose bound is this share better than its plan."""
    radio = model.default_radio
    layout = model.assign(SITE, radio, SITE.candidates)
    value = model.evaluate(SITE, radio, layout).value
    bound = None if gap is None else value * (1 - gap if model.goal.sense == "min" else 1 + gap)
    return solve(model, lambda *_, **__: Solution(layout, bound, timed_out), "mine", SITE, radio, 1, 9)


@pytest.mark.parametrize(
    ("gap", "status"), [(0, "optimal"), (0.9e-6, "optimal"), (1.1e-6, "feasible"), (0.05, "feasible")]
)
def test_optimal_means_proven_to_a_millionth(model, gap, status):
    plan = plan_with(model, gap)
    assert plan.status == status
    assert plan.gap == pytest.approx(gap, rel=1e-6)


def test_without_a_bound_nothing_is_proven(model):
    plan = plan_with(model, None)
    assert (plan.status, plan.bound, plan.gap) == ("feasible", None, None)


def test_a_solver_that_ran_out_of_time_says_so_even_with_no_gap(model):
    assert plan_with(model, 0, timed_out=True).status == "time_limit"


def test_a_plan_may_beat_its_bound_only_by_rounding(model):
    plan = plan_with(model, -0.9e-6)
    assert (plan.status, plan.bound) == ("optimal", plan.value)
    with pytest.raises(RuntimeError, match="which its own plan beats"):
        plan_with(model, -1.1e-6)
