"""The steps of a run: place and predict, then simulate."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from basics.options import BadInputError, refuse_above
from basics.streams import stream
from placement.layout import Layout, Workload
from placement.plan import NoPlanError, Plan
from placement.problem import OwnSolver, adapted
from placement.site import Site
from placement.solve import solve
from relaylab.formats.errors import inside
from relaylab.inputs.ground import on_ground
from relaylab.inputs.scenario import Scenario, saved_with_settings
from relaylab.inputs.site import read_layout, read_site
from relaylab.plugins import registry
from relaylab.plugins.errors import blaming_plugins
from relaylab.results.result import BASELINE, PLAN, Prediction, Result
from relaylab.results.warnings import cautions
from relaylab.simulation import measurements
from relaylab.simulation.replication import MOST_USERS, Replication, Setup, Task, replicate
from relaylab.simulation.workers import Progress, no_progress, run_tasks
from sim.streams import Streams
from sim.traffic import Traffic

DRAWN_USERS = 200
MOST_ROWS = 2_000_000
_SIDE_RUN_REPLICATIONS = 3
_SIDE_RUN_FULL_LENGTH_USERS = 300


@blaming_plugins()
def place(scenario: Scenario, solver: OwnSolver | None = None, *, progress: Progress = no_progress) -> Result:
    """Place the relays and predict the throughput. Raises `BadInputError` or `NoPlanError`.

    Parameters
    ----------
    solver
        A function of a `Problem`, to use in place of the scenario's solver.
    """
    if scenario.model is None:
        raise BadInputError(f"{scenario.file}: a hand-written [layout] leaves nothing to place; simulate it instead")
    progress("Placing", 0, 1)
    site = read_site(scenario)
    result = placed(scenario.over(site), site, solver)
    progress("Placing", 1, 1)
    return result


def placed(scenario: Scenario, site: Site, solver: OwnSolver | None = None) -> Result:
    """As `place`, on a site that has been read."""
    model = scenario.model
    assert model is not None and scenario.solver is not None and scenario.time_limit_s is not None
    started, name = time.perf_counter(), scenario.solver
    with inside(scenario.file):
        if solver is None:
            method = registry.named(registry.solvers(model.name), name, "placement.solver")
        else:
            method, name = adapted(solver), getattr(solver, "__name__", "own")
            if name in registry.built_in_solvers(model.name):  # it may not pass for one of ours
                name += "*"
        plan = solve(model, method, name, site, scenario.radio, scenario.seed, scenario.time_limit_s)
    place_s = time.perf_counter() - started
    with inside(scenario.file):
        return _predicted(replace(scenario, solver=name), site, plan, place_s, draw=False)[0]


@blaming_plugins()
def simulate(
    source: Scenario | Result,
    settings: Mapping[str, Any] | None = None,
    *,
    baseline: bool = True,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> Result:
    """Move packets through a placed or loaded result, or through a scenario's hand-written layout.

    Parameters
    ----------
    source
        A scenario with a `[site]` is placed first.
    settings
        Other values for `seed` and the keys of `[simulation]` and `[radio]`, by dotted key. The relays stay put.
    baseline
        Whether to simulate the site without relays too, and so measure the gain.
    jobs
        Worker processes. The result does not depend on their number.
    """
    result, without = prepared(source, settings, progress)
    return simulated(result, without if baseline else None, jobs, progress)


def prepared(
    source: Scenario | Result, settings: Mapping[str, Any] | None, progress: Progress
) -> tuple[Result, Layout | None]:
    """A result without packets, whose layout and workload are those that `simulate` would use, and its baseline."""
    if isinstance(source, Scenario):
        source = source.with_settings(settings) if settings else source
        if source.layout is not None:
            return _hand_written(source.over(site := read_site(source)), site)
        source, settings = place(source, progress=progress), None
    scenario, site, plan = _changed(source, settings or {})
    if plan is None:
        return _hand_written(scenario, site)
    with inside(scenario.file):
        return _predicted(scenario, site, plan, source.place_s, draw=True)


def run(scenario: Scenario, *, jobs: int = 1, progress: Progress = no_progress) -> Result:
    """Place, then simulate with and without the relays."""
    return simulate(scenario, jobs=jobs, progress=progress)


def _changed(result: Result, settings: Mapping[str, Any]) -> tuple[Scenario, Site, Plan | None]:
    """The scenario under new settings, and the plan scored again if the radio is another."""
    scenario, plan = result.scenario, result.plan
    for key in settings:
        if key.split(".")[0] not in ("seed", "simulation", "radio"):
            raise BadInputError(
                f"{scenario.file}: {key}: a saved plan is fixed; only seed, simulation and radio can change"
            )
    if not settings:
        return scenario, result.site, plan
    changed = saved_with_settings(scenario, settings)
    site = on_ground(result.site, changed, scenario.radio)
    changed = changed.over(site)
    if plan is not None and changed.model is not None and changed.radio.model_dump() != scenario.radio.model_dump():
        try:
            with inside(scenario.file):
                evaluation = changed.model.evaluate(site, changed.radio, plan.layout)
        except NoPlanError as error:  # the packets can still say what such a plan carries
            warning = f"The analysis shown is for the radio that was planned with. With this one it fails. {error}"
            evaluation = replace(plan.evaluation, warnings=(warning,))
        plan = replace(plan, evaluation=evaluation, bound=None, status="feasible", history=())
    return changed, site, plan


def _hand_written(scenario: Scenario, site: Site) -> tuple[Result, None]:
    layout = read_layout(scenario)[0]
    with inside(scenario.file):
        scenario, workload = _with_defaults(scenario, Workload(), len(layout.routes), users=None)
        predicted = Prediction(with_overheads_bps=_with_overheads_bps(scenario, layout, workload))
        links = measurements.link_geometry(layout, scenario.radio, layout.routes.links())
    return Result(scenario, site, None, layout, workload, predicted, links, (), None), None


def _predicted(
    scenario: Scenario, site: Site, plan: Plan, place_s: float | None, draw: bool
) -> tuple[Result, Layout | None]:
    """A result without packets, and its baseline. With `draw`, a density gives way to users drawn from it."""
    model, radio, layout, evaluation = scenario.model, scenario.radio, plan.layout, plan.evaluation
    assert model is not None
    count = scenario.simulation.users or (_users_to_draw(scenario, evaluation.workload) if site.density else None)
    served = replace(site, users=layout.users)  # under the ids that they have in the plan
    if draw and count:
        served = served.with_drawn_users(count, stream(scenario.seed, "simulation.users"))
        layout = model.assign(served, radio, layout.relays)
        evaluation = model.evaluate(served, radio, layout)
    scenario, workload = _with_defaults(scenario, evaluation.workload, count or len(layout.routes), count)

    without = model.baseline(served, radio)
    with_overheads_bps = (_with_overheads_bps(scenario, variant, workload) for variant in (layout, without))
    predicted = Prediction(evaluation.throughput_bps, evaluation.baseline_bps, *with_overheads_bps)
    hops = layout.routes.links()
    if site.density and not draw:
        hops = hops[layout.nodes.role[hops[:, 1]] != "user"]
    warnings = [*site.warnings, *evaluation.warnings]
    if plan.status == "time_limit":
        warnings.append("The time limit stopped the solver, so the same seed may give another plan.")
    links = measurements.link_geometry(layout, radio, hops)
    return Result(scenario, site, plan, layout, workload, predicted, links, tuple(warnings), place_s), without


def _users_to_draw(scenario: Scenario, workload: Workload) -> int:
    """Where weights count stations, as many as the density says that it holds."""
    stations = [getattr(part, "stations", None) or 0 for part in scenario.site.users] if scenario.site else [0]
    return min(max(round(sum(stations)), 1), MOST_USERS) if workload.per_station and all(stations) else DRAWN_USERS


def _with_overheads_bps(scenario: Scenario, layout: Layout | None, workload: Workload) -> float | None:
    if layout is None or not len(layout.routes) or scenario.mac.unsupported(layout, scenario.radio, workload):
        return None
    return scenario.mac.with_overheads_bps(layout, scenario.radio, workload)


def _with_defaults(scenario: Scenario, assumed: Workload, routes: int, users: int | None) -> tuple[Scenario, Workload]:
    """The traffic to offer, which is the model's unless the scenario says otherwise, and the scenario that says so."""
    options = scenario.simulation
    workload = replace(
        assumed,
        traffic=options.traffic or assumed.traffic,
        direction=options.direction or assumed.direction,
        down_bytes=options.payload_bytes or assumed.down_bytes,
        up_bytes=options.payload_bytes or assumed.up_bytes,
        rate_bps=options.rate_bps or assumed.rate_bps,
    )
    if not any(size for _, size in workload.legs()):
        raise BadInputError(f"simulation.direction: the model sends no bytes {workload.direction}; give payload_bytes")
    # A round takes time in proportion to its users, and a fair measure takes many rounds.
    duration_s = float(np.clip(routes / 2, 20, 500)) if workload.traffic == "round_robin" else 10.0
    filled = {
        "duration_s": options.duration_s or duration_s,
        "traffic": workload.traffic,
        "direction": workload.direction if scenario.model else None,
        "rate_bps": workload.rate_bps,
        "users": users,
    }
    return replace(scenario, simulation=options.model_copy(update=filled)), workload


def simulated(result: Result, without: Layout | None, jobs: int, progress: Progress, first: int = 0) -> Result:
    """Move packets through a prepared result's layout, and through the layout `without` relays if there is one.

    The replications' random streams are numbered from `first`.
    """
    started = time.perf_counter()
    scenario, options = result.scenario, result.scenario.simulation
    assert options.duration_s is not None
    traffic = Traffic(result.workload.traffic, options.on_s, options.off_s)
    setup = Setup(
        result.layout, scenario.radio, scenario.mac, result.workload, traffic, options.warmup_s, options.duration_s
    )
    main = {PLAN: setup} | ({} if without is None else {BASELINE: replace(setup, layout=without)})
    side = {}
    if without is not None and traffic.kind != "saturated" and options.saturated_s and scenario.mac.contends:
        side = {variant: _saturated(setup, options.saturated_s) for variant, setup in main.items()}

    with inside(scenario.file):
        refuse_above(MOST_ROWS, options.replications * len(result.layout.routes), "simulation.replications", "rows")
        for each in (*main.values(), *side.values()):
            each.check()
        batches = [(each, options.replications) for each in main.values()]
        batches += [(each, min(options.replications, _SIDE_RUN_REPLICATIONS)) for each in side.values()]
        tasks = [
            Task(each, Streams(scenario.seed, first + number), trace=options.trace and each is setup and number == 0)
            for each, count in batches
            for number in range(count)
        ]
        done = dict(run_tasks(replicate, tasks, len(tasks), jobs, "Simulating", progress))

    def runs_of(each: Setup) -> list[Replication]:
        return [done[number] for number, task in enumerate(tasks) if task.setup is each]

    def table(make: Any, setups: dict[str, Setup]) -> pd.DataFrame | None:
        parts = [make(variant, each, runs_of(each)) for variant, each in setups.items()]
        return pd.concat(parts, ignore_index=True) if parts else None

    result = replace(
        result,
        runs=table(measurements.runs_table, main),
        users=table(measurements.users_table, main),
        airtime=table(measurements.airtime_table, main),
        saturated=table(measurements.runs_table, side),
        links=measurements.links_table(setup, runs_of(setup)),
        schedule=measurements.schedule_table(setup.layout, done[0].schedule),
        trace=measurements.trace_table(setup.layout, done[0].frames) if options.trace else None,
    )
    return replace(result, warnings=(*result.warnings, *cautions(result)), simulate_s=time.perf_counter() - started)


def _saturated(setup: Setup, duration_s: float) -> Setup:
    """A short run in which all contend at once. Its cost grows with the users, so many users get a shorter one."""
    duration_s = min(duration_s, setup.duration_s) * min(1, _SIDE_RUN_FULL_LENGTH_USERS / len(setup.layout.routes))
    workload, warmup_s = replace(setup.workload, traffic="saturated"), duration_s / 3
    return replace(setup, workload=workload, traffic=Traffic("saturated"), warmup_s=warmup_s, duration_s=duration_s)
