"""`python -m benchmarks.simulator`: relaylab and ns-3 on the same scenarios, for error and speed."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from cyclopts import App

import relaylab
from benchmarks.measuring import measured, print_table
from benchmarks.ns3 import peer
from benchmarks.ns3.cases import DELAY_TOLERANCE, TOLERANCE, Case, grid, preset_cell, scattered, stored_cases

Part = Literal["error", "scattered", "presets", "speed", "scaling"]
Row = tuple[object, ...]

_SPEED_CASES = {"cell_5_54M_basic": 6, "cell_20_54M_basic": 3, "cell_50_54M_basic": 2, "grid_100_12M": 2}

# Stations, the MCS (-1 for the fastest), and RTS/CTS.
_PRESET_CELLS = (
    (1, 0, False),
    (1, -1, False),
    (5, 3, False),
    (5, -1, False),
    (5, -1, True),
    (20, -1, False),
    (20, -1, True),
)

app = App(name="python -m benchmarks.simulator", version_flags=())


@app.default
def main(*parts: Part, stored: bool = False) -> None:
    """Compare the simulator with ns-3, on one core.

    Parameters
    ----------
    parts
        Which tables to make. Default: all.
    stored
        Take ns-3's answers to the 48 scenarios from the stored ones, instead of running it on them.
    """
    parts = parts or ("error", "scattered", "presets", "speed", "scaling")
    if set(parts) - {"scaling", *(["error"] if stored else [])}:
        peer.build()
    header = "Scenario", "ns-3, Mbit/s", "Error", "Delay error", "Within tolerance"
    if "error" in parts:
        cases = (case if stored else _live(case) for case in stored_cases().values())
        print_table("Error", header, _errors(cases))
    if "scattered" in parts:
        cases = (_live(Case("scattered", scattered(seed), np.zeros(0))) for seed in range(1, 13))
        print_table("Error on scattered layouts", header, _errors(cases))
    if "presets" in parts:
        cells = (
            preset_cell(preset, stations, mcs, rts_cts)
            for preset, fastest in (("802.11n", 7), ("802.11ac", 8), ("802.11ax", 11))
            for stations, mcs, rts_cts in _PRESET_CELLS
            for mcs in [mcs % (fastest + 1)]
        )
        print_table("Error of the presets", header, _errors(_live(Case("preset", cell, np.zeros(0))) for cell in cells))
    if "speed" in parts:
        print_table("CPU seconds per simulated second", ("Scenario", "ns-3", "relaylab", "Times as fast"), _speeds())
    if "scaling" in parts:
        print_table("Scaling", ("Scenario", "Simulated s", "CPU s", "µs per attempt", "Peak MB"), _scaling())


def _live(case: Case) -> Case:
    scenario = case.scenario
    runs = [peer.run_ns3(scenario, 1 + number)["flows"] for number in range(scenario.simulation.replications)]
    flows_bps = np.array([[flow["throughput_bps"] for flow in run] for run in runs])
    delays_s = np.array([[flow["delay_s"] or 0 for flow in run] for run in runs])
    delay_s = case.delay_s and float(np.average(delays_s, weights=flows_bps))
    return replace(case, flows_bps=flows_bps.mean(axis=0), delay_s=delay_s)


def _errors(cases: Iterator[Case]) -> Iterator[Row]:
    errors = []
    for case in cases:
        result = relaylab.simulate(case.scenario)
        error, delay_error = case.error(result), case.delay_error(result)
        errors.append(abs(error))
        within = abs(error) <= TOLERANCE.get(case.family, 0) and abs(delay_error or 0) <= DELAY_TOLERANCE
        verdict = "" if case.family not in TOLERANCE else "yes" if within else "NO"
        delay = "" if delay_error is None else f"{delay_error:+.1%}"
        yield case.scenario.name, f"{case.flows_bps.sum() / 1e6:.3f}", f"{error:+.2%}", delay, verdict
    yield "Mean size", "", f"{np.mean(errors):.2%}", "", ""


def _speeds() -> Iterator[Row]:
    """The best of three, taken in turns. ns-3 runs without the repair, which would slow it."""
    for name, duration_s in _SPEED_CASES.items():
        scenario = _one_run(stored_cases()[name].scenario, duration_s)
        theirs_s, ours_s = [], []
        for _ in range(3):
            theirs_s.append(peer.run_ns3(scenario, 1, repair=False)["cpu_s"] / duration_s)
            started = time.process_time()
            relaylab.simulate(scenario)
            ours_s.append((time.process_time() - started) / duration_s)
        yield name, f"{min(theirs_s):.3f}", f"{min(ours_s):.3f}", f"{min(theirs_s) / min(ours_s):.1f}"


def _scaling() -> Iterator[Row]:
    cell = stored_cases()["cell_5_54M_basic"].scenario
    for scenario, duration_s in ((cell, 20), (cell, 200), (grid(10, 10), 10), (grid(40, 25), 1), (grid(100, 100), 0.2)):
        run = measured(_attempts, _one_run(scenario, duration_s))
        attempts, simulate_s = run.value
        yield scenario.name, duration_s, f"{simulate_s:.2f}", f"{1e6 * simulate_s / attempts:.0f}", f"{run.peak_mb:.0f}"


def _attempts(scenario: relaylab.Scenario) -> tuple[int, float]:
    simulate = relaylab.simulate  # loads the libraries before the clock starts
    started = time.process_time()
    return int(simulate(scenario).links["attempts"].sum()), time.process_time() - started


def _one_run(scenario: relaylab.Scenario, duration_s: float) -> relaylab.Scenario:
    return scenario.with_settings(
        {"simulation.duration_s": duration_s, "simulation.warmup_s": 0, "simulation.replications": 1}
    )


if __name__ == "__main__":
    app()
