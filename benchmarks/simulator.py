"""`python -m benchmarks.simulator`: relaylab and ns-3 on the same scenarios, for error and speed."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from cyclopts import App

import relaylab
from benchmarks.measuring import measured, print_table
from benchmarks.ns3 import layouts, peer
from benchmarks.ns3.cases import DELAY_TOLERANCE, Case, field_cases, stored_cases
from phy.airtime import STANDARDS
from phy.signals import Signal, widths_hz

Part = Literal["clean", "field", "scattered", "presets", "wide", "hidden", "long", "speed", "scaling"]
Row = tuple[object, ...]

_AGGREGATING = [name for name, timing in STANDARDS.items() if timing.aggregates]
_ON_CURVES = {"radio.reception": "error_curve"}
_SCATTERED_SEEDS = range(1, 49)
_SCATTERED_SEEDS_FOR_A_PRESET = range(1, 7)
_TOLERANCE = 0.05
_FASTEST_MCS = -1
# Stations, the MCS, and RTS/CTS.
_PRESET_CELLS = (
    (1, 0, False),
    (1, _FASTEST_MCS, False),
    (5, 3, False),
    (5, _FASTEST_MCS, False),
    (5, _FASTEST_MCS, True),
    (20, _FASTEST_MCS, False),
    (20, _FASTEST_MCS, True),
)
_WIDE_SIGNALS = [
    Signal(standard, width_hz, streams=2)
    for standard in _AGGREGATING
    for width_hz in (40e6, 80e6)
    if width_hz in widths_hz(standard)
]
# Length in metres, rate in bit/s, the coverage in metres, and whether both ends send.
_LONG_LINKS = (
    (40_000, 54e6, 40_000, True),
    (20_000, 54e6, 30_000, True),
    (10_000, 24e6, 1, False),
    (10_000, 24e6, 5_000, False),
    (10_000, 24e6, 5_000, True),
    (40_000, 12e6, 20_000, False),
)
# How many seconds of each are simulated.
_SATURATED_SPEED_CASES = {"cell_5_54M_basic": 6, "cell_20_54M_basic": 3, "cell_50_54M_basic": 2, "grid_100_12M": 2}
_TCP_SPEED_CASES = {"tcp_link_54M": 10, "tcp_cell_20_down": 10}

app = App(name="python -m benchmarks.simulator", version_flags=())


@app.default
def main(*parts: Part, stored: bool = False) -> None:
    """Compare the simulator with ns-3, on one core.

    Parameters
    ----------
    parts
        Which tables to make. Default: all.
    stored
        For `clean` and `field`, take ns-3's answers from the stored ones, instead of running it.
    """
    parts = parts or get_args(Part)
    without_ns3 = {"scaling", "clean", "field"} if stored else {"scaling"}
    if set(parts) - without_ns3:
        peer.build()
    for part in parts:
        if part == "speed":
            print_table(
                "CPU seconds per simulated second", ("Scenario", "ns-3", "relaylab", "Times as fast"), _speeds()
            )
        elif part == "scaling":
            print_table("Scaling", ("Scenario", "Simulated s", "CPU s", "µs per attempt", "Peak MB"), _scaling())
        else:
            is_stored = stored and part in without_ns3
            _print_errors(part, _cases(part) if is_stored else map(_answered_by_ns3, _cases(part)))


def _cases(part: Part) -> Iterator[Case]:
    if part == "clean":
        yield from stored_cases().values()
        grid = stored_cases()["grid_100_12M"]
        yield replace(grid, family="grid on curves", scenario=grid.scenario.with_settings(_ON_CURVES), tolerance=0.05)
    elif part == "field":
        yield from field_cases().values()
    elif part == "scattered":
        for seed in _SCATTERED_SEEDS:
            yield _unanswered("the first twelve" if seed <= 12 else "the rest", layouts.scattered(seed))
    elif part == "presets":
        for preset in _AGGREGATING:
            for stations, mcs, rts_cts in _PRESET_CELLS:
                yield _unanswered(preset, layouts.preset_cell(preset, stations, mcs, rts_cts))
    elif part == "wide":
        for signal in _WIDE_SIGNALS:
            fastest_mcs = max(signal.rates_bps())
            for stations, mcs, rts_cts in (
                (1, fastest_mcs, False),
                (5, 3, False),
                (5, fastest_mcs, True),
                (10, fastest_mcs, False),
            ):
                yield _unanswered(str(signal.standard), layouts.wide_cell(signal, stations, mcs, rts_cts))
    elif part == "hidden":
        for preset in STANDARDS:
            yield _unanswered(preset, layouts.hidden_pair(preset, rts_cts=False))
            yield _unanswered(preset, layouts.hidden_pair(preset, rts_cts=True))
            yield _unanswered(preset, layouts.far_interferer(preset))
            for seed in _SCATTERED_SEEDS_FOR_A_PRESET:
                yield _unanswered(preset, layouts.scattered(seed, preset))
    elif part == "long":
        for length_m, rate_bps, coverage_m, both_ways in _LONG_LINKS:
            family = "covered" if coverage_m >= length_m else "not covered"
            yield _unanswered(family, layouts.long_link(length_m, rate_bps, coverage_m, both_ways))


def _unanswered(family: str, scenario: relaylab.Scenario) -> Case:
    return Case(family, scenario, flows_bps=np.zeros(0), tolerance=_TOLERANCE)


def _answered_by_ns3(case: Case) -> Case:
    scenario = layouts.with_fixed_rates(case.scenario)
    runs = [peer.run_ns3(scenario, 1 + number)["flows"] for number in range(scenario.simulation.replications)]
    flows_bps = np.array([[flow["throughput_bps"] for flow in run] for run in runs])
    delay_s = None
    if case.delay_s is not None:
        delay_s = float(np.average([[flow["delay_s"] for flow in run] for run in runs], weights=flows_bps))
    return replace(case, flows_bps=flows_bps.mean(axis=0), delay_s=delay_s)


def _print_errors(part: Part, cases: Iterable[Case]) -> None:
    """A row for each case, and then one for each family."""
    errors: defaultdict[str, list[float]] = defaultdict(list)

    def case_rows() -> Iterator[Row]:
        for case in cases:
            result = relaylab.simulate(case.scenario)
            error = case.error(result)
            delay_error = case.delay_error(result)
            errors[case.family].append(abs(error))
            is_within = abs(error) <= case.tolerance and abs(delay_error or 0) <= DELAY_TOLERANCE
            delay = "" if delay_error is None else f"{delay_error:+.1%}"
            total = f"{case.flows_bps.sum() / 1e6:.3f}"
            yield case.scenario.name, total, f"{error:+.2%}", delay, "yes" if is_within else "NO"

    print_table(f"Error: {part}", ("Scenario", "ns-3, Mbit/s", "Error", "Delay error", "Within tolerance"), case_rows())
    errors["all"] = [error for family in errors.values() for error in family]
    family_rows = [
        (family, len(sizes), *(f"{size:.1%}" for size in (np.mean(sizes), *np.quantile(sizes, [0.5, 0.9, 1]))))
        for family, sizes in errors.items()
    ]
    print_table("Size of the error", ("Family", "Scenarios", "Mean", "Median", "90% under", "Worst"), family_rows)


def _speeds() -> Iterator[Row]:
    """The best of three, taken in turns. ns-3 runs without the repair, which would slow it."""
    for name, duration_s in _SATURATED_SPEED_CASES.items():
        scenario = _one_run(stored_cases()[name].scenario, duration_s)
        yield from _timed(scenario, {name: scenario, f"{name}, on curves": scenario.with_settings(_ON_CURVES)})
    for name, duration_s in _TCP_SPEED_CASES.items():
        scenario = _one_run(field_cases()[name].scenario, duration_s)
        yield from _timed(scenario, {name: scenario})


def _timed(theirs: relaylab.Scenario, ours: dict[str, relaylab.Scenario]) -> Iterator[Row]:
    """ns-3 always uses its error curves, so one run of it stands beside each of ours."""
    duration_s = theirs.simulation.duration_s
    assert duration_s is not None
    theirs_s = np.inf
    ours_s = dict.fromkeys(ours, np.inf)
    for _ in range(3):
        theirs_s = min(theirs_s, peer.run_ns3(theirs, 1, repair=False)["cpu_s"] / duration_s)
        for name, scenario in ours.items():
            ours_s[name] = min(ours_s[name], _attempts(scenario)[1] / duration_s)
    for name, cpu_s in ours_s.items():
        yield name, f"{theirs_s:.3f}", f"{cpu_s:.3f}", f"{theirs_s / cpu_s:.1f}"


def _scaling() -> Iterator[Row]:
    cell = stored_cases()["cell_5_54M_basic"].scenario
    runs = (cell, 20), (cell, 200), (layouts.grid(10, 10), 10), (layouts.grid(40, 25), 1), (layouts.grid(100, 100), 0.2)
    for scenario, duration_s in runs:
        run = measured(_attempts, _one_run(scenario, duration_s))
        attempts, cpu_s = run.value
        yield scenario.name, duration_s, f"{cpu_s:.2f}", f"{1e6 * cpu_s / attempts:.0f}", f"{run.peak_mb:.0f}"


def _attempts(scenario: relaylab.Scenario) -> tuple[int, float]:
    """How many a run makes, and its CPU time."""
    simulate = relaylab.simulate  # loads the libraries before the clock starts
    started = time.process_time()
    result = simulate(scenario)
    return int(result.links["attempts"].sum()), time.process_time() - started


def _one_run(scenario: relaylab.Scenario, duration_s: float) -> relaylab.Scenario:
    return scenario.with_settings(
        {"simulation.duration_s": duration_s, "simulation.warmup_s": 0, "simulation.replications": 1}
    )


if __name__ == "__main__":
    app()
