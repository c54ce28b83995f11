"""The commands as a user or a script meets them."""

import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from tests.scenarios import SHORT_FLAGS, in_foreground


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_run_keeps_the_contract_and_gives_the_same_on_one_worker_or_two(cli, tmp_path):
    found = cli("run", "wlan", "--json", "--jobs", 1, *SHORT_FLAGS).json
    assert (found["format"], found["model"], found["solver"], found["status"]) == (1, "wlan", "auto", "optimal")
    assert set(found["objective"]) == {"name", "unit", "sense", "value", "bound", "gap"}
    assert {"throughput_bps", "baseline_bps", "gain", "with_overheads_bps"} <= set(found["predicted"])
    simulated = found["simulated"]
    assert simulated["offered"] == simulated["delivered"] + simulated["dropped"] + simulated["in_flight"]
    assert simulated["gain"] == simulated["throughput_bps"] / simulated["baseline_bps"]
    assert sum(user["throughput_bps"] for user in simulated["users"]) == pytest.approx(simulated["throughput_bps"])
    assert [route["user"] for route in found["routes"]] == [user["id"] for user in simulated["users"]]
    hops = {hop for route in found["routes"] for hop in zip(route["path"], route["path"][1:], strict=False)}
    assert sorted(hops) == sorted((link["from"], link["to"]) for link in found["links"])
    assert {route["path"][0] for route in found["routes"]} == {"AP"}
    assert any("too short" in warning for warning in found["warnings"])

    printed = cli("run", "wlan", "--jobs", 2, "--out", "two", *SHORT_FLAGS).stdout
    assert "simulated throughput goes from" in printed.splitlines()[0]
    assert printed.splitlines()[-1] == "Report: two/report.html"
    for name in ("scenario.json", "site.json", "plan.json", "runs.csv", "links.csv", "relays.csv", "report.html"):
        assert (tmp_path / "runs/wlan" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()


def test_a_failure_is_one_message_and_leaves_the_earlier_folder_untouched(cli, tmp_path):
    cli("place", "wlan", "--out", "out")
    before = contents(tmp_path)
    failures = [
        ("placement.relay=3", 2, "placement.relay"),
        ("site.users=missing.csv", 2, "missing.csv: no such file"),
        ("placement.relays=500", 2, "500 relays are more than the 172 candidates"),
        ("radio.path_loss_exponent=5", 3, "out of reach"),
    ]
    for setting, status, said in failures:
        done = cli("run", "wlan", "--out", "out", "--json", "--set", setting, status=status)
        assert (done.stdout, done.stderr.count("\n")) == ("", 1)
        assert said in done.stderr
    assert "--jobs" in cli("run", "wlan", "--jobs", 0, status=2).stderr
    assert contents(tmp_path) == before


def test_highs_cannot_print_into_the_json(cli):
    assert cli("place", "wlan", "--json", "--set", "placement.solver=exact").json["simulated"] is None


def test_a_saved_plan_stands_alone_and_runs_under_other_traffic(cli, tmp_path):
    cli("init", "wlan", "park")
    assert "already exists" in cli("init", "wlan", "park", status=2).stderr
    placed = cli("place", "park/wlan.toml", "--json").json
    (tmp_path / "park").rename(tmp_path / "elsewhere")
    before = contents(tmp_path / "runs/wlan")
    load = "--set=simulation.traffic=cbr", "--set=simulation.rate_bps=2000", "--set=simulation.duration_s=16"
    again = cli("simulate", "runs/wlan", "--json", "--seed", 9, *SHORT_FLAGS, *load).json
    assert (again["nodes"], again["objective"]) == (placed["nodes"], placed["objective"])
    assert again["simulated"]["throughput_bps"] == pytest.approx(100 * 2000, rel=0.02)
    assert "saved plan is fixed" in cli("simulate", "runs/wlan", "--set", "placement.relays=2", status=2).stderr
    (tmp_path / "runs/wlan/report.html").unlink()
    cli("report", "runs/wlan")
    assert contents(tmp_path / "runs/wlan") == before


def test_list_names_the_plug_ins(cli):
    printed = cli("list").stdout
    assert all(
        name in printed for name in ("wlan", "lagrangian", "given", "triangular", "dcf", "aironet_1100", "hidden_pair")
    )


def test_help_loads_no_numerical_library():
    script = (
        "import sys, relaylab.cli; sys.argv[1:] = ['--help']; relaylab.cli.main(); sys.exit('numpy' in sys.modules)"
    )
    assert (
        "simulate" in subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout
    )


def test_sweep_writes_a_row_for_each_case_in_order(cli, tmp_path):
    vary = "--vary", "placement.relays=1..2,400", "--vary", "radio.path_loss_exponent=2.6,5"
    cli("sweep", "wlan", *vary, "--no-simulate")
    table = pd.read_csv(tmp_path / "runs/wlan/sweep.csv")
    assert list(table.columns[:10]) == [
        *("placement.relays", "radio.path_loss_exponent", "status", "objective", "bound"),
        *("predicted_bps", "simulated_bps", "ci95_bps", "place_s", "simulate_s"),
    ]
    assert table["placement.relays"].tolist() == [1, 1, 2, 2, 400, 400]
    assert table["status"].tolist() == ["optimal", "no_plan"] * 2 + ["bad_input"] * 2
    assert table["simulated_bps"].isna().all()
    assert {"report.html", "sweep.csv"} <= set(os.listdir(tmp_path / "runs/wlan")) - {"plan.json"}


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ("seed=1..999999999999", "999,999,999,999 cases is past the limit of 100,000"),
        ("placement.rays=1,2", "unknown key"),
        ("placement.relays=1,x", "not 'x'"),
    ],
)
def test_a_sweep_that_cannot_run_is_refused_before_it_starts(cli, tmp_path, vary, said):
    assert said in cli("sweep", "wlan", "--vary", vary, status=2).stderr
    assert not os.listdir(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_ends_the_workers_and_keeps_a_sweeps_finished_rows(tmp_path):
    command = [sys.executable, "-m", "relaylab", "sweep", "hidden_pair", "--jobs=2", "--out=out"]
    command += ["--vary=simulation.duration_s=0.1,50000,50001"]
    partial, give_up = tmp_path / "out/sweep.partial.csv", time.monotonic() + 120
    with in_foreground(command, tmp_path) as sweep:
        while not (partial.exists() and partial.read_text().count("\n") == 2):
            assert sweep.poll() is None and time.monotonic() < give_up
            time.sleep(0.05)
        os.killpg(sweep.pid, signal.SIGINT)
        # The pipe closes only once every worker has gone.
        assert (sweep.communicate(timeout=60)[1], sweep.returncode) == ("relaylab: interrupted\n", 130)
    assert pd.read_csv(partial)["simulation.duration_s"].tolist() == [0.1]
