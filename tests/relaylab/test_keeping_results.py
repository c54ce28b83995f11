"""No result, input or edit is lost, and no damaged folder is believed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import relaylab
from relaylab.cli.out_folders import default_folder
from tests.scenarios import wlan

FIXTURES = Path(__file__).parents[1] / "fixtures/format1"
SCENARIO = """
[site]
gateways = [[0, 0]]
users = [[300, 0], [100, 10]]
candidates = [[150, 0], [120, 60]]
[placement]
model = "wlan"
relays = 1
[simulation]
duration_s = 0.1
replications = 2
warmup_s = 0
"""


@pytest.fixture(scope="module")
def result():
    return relaylab.simulate(wlan([[300, 0], [100, 10]], [[150, 0]], duration_s=0.2, warmup_s=0, replications=2))


@pytest.fixture
def folder(result, tmp_path):
    return relaylab.save(result, tmp_path / "runs/s", report=False)


def test_a_command_goes_beside_another_kind_of_result(cli, tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    cli("sweep", "s.toml", "--vary", "seed=1..2", "--no-simulate", "--no-report")
    placed = cli("place", "s.toml", "--no-report", "--json")
    assert "runs/s holds a sweep, so this result goes to runs/s-plan" in placed.stderr
    assert placed.json["folder"] == "runs/s-plan" and (tmp_path / "runs/s/sweep.csv").exists()
    cli("place", "s.toml", "--no-report", "--out", "runs/s")
    assert not (tmp_path / "runs/s/sweep.csv").exists()


@pytest.mark.parametrize(
    ("held", "kind", "is_kept"),
    [
        ("wlan", "run", False),
        ("wlan", "verified", False),
        ("wlan", "plan", True),
        ("wlan", "sweep", True),
        ("mesh", "verified", False),
        ("mesh", "run", True),
        ("mesh", "capacity", True),
    ],
)
def test_only_the_same_kind_or_a_fuller_one_replaces_a_result(held, kind, is_kept, tmp_path, monkeypatch):
    """The stored mesh was verified."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(FIXTURES / held, "runs/s")
    assert default_folder("s", kind, [])[0] == Path(f"runs/s-{kind}" if is_kept else "runs/s")


@pytest.mark.parametrize("has_list", [True, False])
@pytest.mark.parametrize("from_inside", [True, False])
def test_a_users_file_stays_though_it_has_one_of_our_names(result, tmp_path, monkeypatch, has_list, from_inside):
    (tmp_path / "s.toml").write_text(SCENARIO)
    folder = relaylab.save(relaylab.place(result.scenario), tmp_path / "run", report=False)
    if not has_list:
        (folder / "contents.json").unlink()
    if from_inside:
        monkeypatch.chdir(folder)
    mine = "x_m,y_m\n200,0\n"
    (folder / "users.csv").write_text(mine)
    reading_it = relaylab.load_scenario(tmp_path / "s.toml", {"site.users": "run/users.csv"})
    relaylab.save(relaylab.place(reading_it), folder, report=False)
    with pytest.raises(relaylab.BadInputError, match=r"users\.csv: is an input"):
        relaylab.save(relaylab.simulate(reading_it), folder, report=False)
    assert (folder / "users.csv").read_text() == mine
    relaylab.save(result, folder, report=False)
    assert (folder / "users.kept1.csv").read_text() == mine


def test_a_result_that_is_read_as_an_input_is_not_replaced(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert default_folder("s", "run", [folder / "relays.csv"]) == (
        Path("runs/s-run"),
        "runs/s holds the input relays.csv, so this result goes to runs/s-run. --out chooses the folder.",
    )


@pytest.mark.parametrize("damage", [lambda data: data[: data.rindex(b"\n", 0, -1) + 1], lambda data: data + b" "])
def test_damage_to_any_file_that_is_read_is_refused_by_name(folder, damage):
    unread = {"contents.json", "relays.csv", "radios.csv", "budgets.csv", "coverage.tif"}
    names = set(os.listdir(folder)) - unread
    assert {"runs.csv", "plan.json"} < names
    for name in names:
        whole = (folder / name).read_bytes()
        (folder / name).write_bytes(damage(whole))
        with pytest.raises(relaylab.BadInputError, match=f"{name}: is damaged"):
            relaylab.load_result(folder)
        (folder / name).write_bytes(whole.replace(b"\n", b"\r\n"))
    assert relaylab.load_result(folder).runs is not None


def test_an_older_folder_that_is_cut_short_is_refused(tmp_path):
    folder = shutil.copytree(FIXTURES / "wlan", tmp_path / "run")
    lines = (folder / "runs.csv").read_text().splitlines(keepends=True)
    (folder / "runs.csv").write_text("".join(lines[:-1]))
    with pytest.raises(relaylab.BadInputError, match=r"runs\.csv: is damaged"):
        relaylab.load_result(folder)


def test_an_edited_mounting_list_draws_a_warning_and_is_kept(result, folder):
    edited = (folder / "relays.csv").read_text().replace("150", "170")
    (folder / "relays.csv").write_text(edited)
    again = relaylab.simulate(relaylab.load_result(folder))
    assert any("relays.csv has been edited, and the edit is ignored" in warning for warning in again.warnings)
    assert again.layout.relays.xy_m.tolist() == [[150, 0]]
    relaylab.save(result, folder, report=False)
    assert (folder / "relays.kept1.csv").read_text() == edited


SCRIPT = """
import multiprocessing, os, sys
import relaylab
from mac.dcf import Dcf

multiprocessing.set_start_method(sys.argv[1])
print("once")

@relaylab.solver()
def first(problem):
    return [0]

@relaylab.register
class Mine(Dcf):
    name = "mine"

scenario = relaylab.load_scenario("s.toml")
vary = {"placement.solver": ["first", lambda problem: [1]]}
alone = relaylab.sweep(scenario, vary, warn=str)
# A library may run a small system tool as it loads. A worker would take far longer.
assert not multiprocessing.active_children() and os.times().children_user < 0.1
shared = relaylab.sweep(scenario, vary, jobs=2, warn=str)
assert alone["simulated_bps"].tolist() == shared["simulated_bps"].tolist() and alone["reason"].isna().all()
pair = relaylab.load_scenario("hidden_pair", {"simulation.mac": "mine", "simulation.duration_s": 0.1})
assert relaylab.simulate(pair, jobs=2).runs.equals(relaylab.simulate(pair).runs)
"""


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_a_script_without_a_main_guard_works_and_one_job_starts_no_process(method, tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py", method], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "once\n", "")
