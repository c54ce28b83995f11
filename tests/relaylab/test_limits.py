"""Runs that are too long or too short are refused, and a closed or full output ends a command in good order."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import relaylab
from placement.plan import NoPlanError
from tests.scenarios import cooperative, layout, mesh, scenario, wlan

TRICKLE = {"traffic": "cbr", "rate_bps": 1, "duration_s": 1e8}
LONG_RUNS = {
    "frames": scenario(
        site={"gateways": [[0, 0]], "users": [[900, 0]]}, placement={"model": "wimax", "budget": 0}, simulation=TRICKLE
    ),
    "blocks": cooperative("coop_single", [(300, 0, 0)], relays=[[150, 0]], simulation=TRICKLE),
    "bursts": layout({"g": 0, "u": 9}, ["u g"], **TRICKLE | {"traffic": "on_off", "on_s": 0.01, "off_s": 0.01}),
}


@pytest.mark.parametrize("counted", LONG_RUNS)
def test_a_light_load_does_not_excuse_an_endless_run(counted):
    with pytest.raises(relaylab.BadInputError, match=rf"simulation\.duration_s: .*{counted}"):
        (relaylab.simulate if counted == "bursts" else relaylab.run)(LONG_RUNS[counted])


@pytest.mark.parametrize("key", ["duration_s", "saturated_s", "field_s"])
def test_a_run_too_short_to_measure_is_refused(key):
    with pytest.raises(relaylab.BadInputError, match=rf"simulation\.{key}: .*0\.000001"):
        wlan([[50, 0]], **{key: 3e-10})


@pytest.mark.parametrize("traffic", ["saturated", "round_robin", "tcp"])
def test_without_a_warm_up_the_first_packets_count_as_offered(traffic):
    result = relaylab.simulate(layout({"g": 0, "u": 9}, ["u g"], traffic=traffic, duration_s=0.02), baseline=False)
    (run,) = result.runs.itertuples()
    assert run.offered_bps * 0.02 == pytest.approx(run.offered * 8 * 1500)


def status_and_errors(stdout, *arguments):
    command = [sys.executable, "-m", "relaylab", *arguments]
    finished = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, check=False)
    return finished.returncode, finished.stderr


def test_a_reader_that_has_left_is_no_failure():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as closed_pipe:
        assert status_and_errors(closed_pipe, "--help") == (0, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_output_gets_one_line():
    with open("/dev/full", "w") as full:
        status, errors = status_and_errors(full, "--help")
    assert (status, errors) == (1, "relaylab: standard output cannot be written: No space left on device\n")


@pytest.mark.parametrize("keys", [{}, {"budget": 100, "masts": [{"height_m": 4, "price": 100}]}])
def test_a_mesh_that_had_no_time_to_search_blames_nothing_else(keys):
    candidates = [[x_m, 0] for x_m in range(50, 300, 50)]
    source = mesh([(290, 0, 4), (290, 5, 4)], candidates, time_limit_s=1e-9, **keys)
    with pytest.raises(NoPlanError, match="No plan was found in time"):
        relaylab.place(source.with_settings({"world": "field"}))
