"""`python -m benchmarks.workflow`: what sweeps and large files cost."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import relaylab
from benchmarks.measuring import measured, print_table

Row = tuple[object, ...]

_LONE_CASES = 500


def main() -> None:
    print_table("Sweeps", ("Cases", "Workers", "Time, s", "ms for each", "Of it the sweep's", "Peak MB"), _sweeps())
    print_table("Reading", ("File", "Time, s", "Peak MB"), _reading())


def _sweeps() -> Iterator[Row]:
    for cases, jobs, is_trivial in ((24, 1, False), (24, 2, False), (1_000, 1, True), (10_000, 1, True)):
        run = measured(_sweep_s, cases, jobs, is_trivial)
        whole_s, lone_case_s = run.value
        added = f"{1e3 * (whole_s / cases - lone_case_s):.1f}" if is_trivial else ""
        name = f"{cases:,} {'trivial' if is_trivial else 'simulated'}"
        yield name, jobs, f"{whole_s:.1f}", f"{1e3 * whole_s / cases:.1f}", added, f"{run.peak_mb:.0f}"


def _sweep_s(cases: int, jobs: int, is_trivial: bool) -> tuple[float, float]:
    """The whole time, with the report, and what one trivial case takes without a sweep."""
    one_user = {"site.users": [[500, 300]], "site.relays": [[400, 300]], "placement.solver": "given"}
    scenario = relaylab.load_scenario("plugin", one_user if is_trivial else {"simulation.duration_s": 40})
    sweep = relaylab.sweep  # its first use imports it, which must not be timed
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        sweep(scenario, {"seed": range(cases)}, simulate=not is_trivial, out=folder, jobs=jobs)
    whole_s = time.perf_counter() - started
    if not is_trivial:
        return whole_s, np.nan
    started = time.perf_counter()
    for _ in range(_LONE_CASES):
        relaylab.place(scenario)
    return whole_s, (time.perf_counter() - started) / _LONE_CASES


def _reading() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for rows in (1_000_000, 2_500_000):
            file = Path(folder) / "users.csv"
            rng = np.random.default_rng(1)
            table = np.column_stack([np.arange(rows), 42 + rng.random(rows), -71 + rng.random(rows), rng.random(rows)])
            np.savetxt(file, table, "u%d,%.7f,%.7f,%.3f", header="id,lat,lon,weight", comments="")
            run = measured(_read_s, str(file))
            read_s, outcome = run.value
            yield f"{rows:,} rows of CSV, {outcome}", f"{read_s:.1f}", f"{run.peak_mb:.0f}"


def _read_s(file: str) -> tuple[float, str]:
    site = {"gateways": [{"lat": 42.5, "lon": -70.5}], "users": file}
    started = time.perf_counter()
    try:
        relaylab.read_site(relaylab.load_scenario("wlan", {"site": site}))
    except relaylab.BadInputError:
        return time.perf_counter() - started, "refused"
    return time.perf_counter() - started, "read"


if __name__ == "__main__":
    main()
