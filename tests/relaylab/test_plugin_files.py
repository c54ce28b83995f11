"""A researcher's own solvers, models and MACs."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import relaylab
from tests.scenarios import SHORT_FLAGS, mesh

ROOT = Path(__file__).parents[2]
STAR = ROOT / "tests/fixtures/star_package"


@pytest.fixture(scope="module")
def case():
    return relaylab.load_scenario("plugin")


def test_the_solver_that_init_writes_runs_and_its_folder_opens_without_it(cli):
    command = cli("init", "plugin", "work").stdout.partition("with: relaylab ")[2].split()
    found = cli(*command, *SHORT_FLAGS, "--json").json
    best = relaylab.place(relaylab.load_scenario("plugin")).plan.value
    assert (found["solver"], found["objective"]["bound"]) == ("mine", None)
    assert best <= found["objective"]["value"] <= 1.02 * best
    assert cli("simulate", "runs/plugin", "--seed", 2, "--json").json["solver"] == "mine"


def test_the_costs_add_up_to_the_score(case):
    def check(problem):
        assert problem.costs[:, :2].min(axis=1).sum() == pytest.approx(problem.score([0, 1]))
        assert problem.violations([0, 1]) == ["It has 2 relays, not 4."]
        return {0, 1, 2, 3}

    assert relaylab.place(case, check).layout.relays.ids.tolist() == ["c0", "c1", "c2", "c3"]


def test_a_solver_cannot_claim_more_than_it_earned(case):
    def auto(problem):
        problem.site.users.weight[1:] = 0
        problem.site.users.xy_m[:] = 300
        return relaylab.Proposal(range(4), bound=problem.score(range(4)))

    cheat, honest = (relaylab.place(case, solver).plan for solver in (auto, lambda problem: range(4)))
    assert (cheat.value, cheat.bound, cheat.status, cheat.solver) == (honest.value, None, "feasible", "auto*")


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (range(5), "5 relays, not 4"),
        ([0, 0, 1, 2], "distinct, allowed candidates"),
        (np.full((4, 2), 310.0), "distinct, allowed candidates"),
        *((answer, "must be indices") for answer in (None, [0, 1, 2, -1], [0, 1, 2, 100], [0.5, 1, 2, 3], "abcd")),
        (relaylab.Proposal(range(4), [["c0"]] * 40), "a gateway's id, then"),
        (relaylab.Proposal(range(4), [["g0"]] * 39 + [None]), "out of reach"),
    ],
)
def test_an_answer_that_breaks_the_rules_is_no_plan(case, answer, said):
    with pytest.raises(relaylab.NoPlanError, match=said):
        relaylab.place(case, lambda problem: answer)


def test_a_solver_may_give_its_own_routes():
    site = mesh([(100, 0, 1)], [[60, 0], [120, 0]])
    result = relaylab.place(site, lambda problem: relaylab.Proposal([0, 1], [["g0", "c0", "c1"]]))
    assert [route.path for route in result.layout.routes] == [(0, 1, 2, 3)]


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("@relaylab.solver()\ndef mine(problem):\n    return 1 / 0", ["line 4, in mine", "1 / 0", "ZeroDivisionError"]),
        ("import no_such_thing", ["line 2", "no_such_thing"]),
        ("def mine(:", ["line 2"]),
        ("x = 1", ["registers nothing"]),
        ("@relaylab.solver('wlan')\ndef auto(problem): ...", ["'auto' is taken"]),
    ],
)
def test_a_plugin_that_fails_is_named_with_its_own_traceback(run_command, tmp_path, code, said):
    (tmp_path / "broken.py").write_text(f"import relaylab\n{code}\n")
    done = run_command(["place", "plugin", "--plugin=broken.py", "--set=placement.solver=mine"], tmp_path)
    assert done.returncode == 2
    assert all(part in done.stderr for part in ["broken.py", *said]), done.stderr
    assert "cli.py" not in done.stderr


def test_one_file_adds_a_model_and_a_mac_whose_failure_in_a_worker_is_its_own(cli, run_command, tmp_path):
    code = (STAR / "star_net/__init__.py").read_text().replace("\nclass ", "\n@relaylab.register\nclass ")
    (tmp_path / "star.py").write_text(code.replace("\ndef auto", "\n@relaylab.solver('star')\ndef auto"))
    command = ["run", STAR / "star_net/example/star.toml", "--plugin=star.py", "--jobs=2", *SHORT_FLAGS]
    found = cli(*command, "--json").json
    assert (found["status"], found["simulated"]["baseline_bps"]) == ("optimal", pytest.approx(12e6, rel=0.01))
    done = run_command([*command, "--set=simulation.slot_s=-1"], tmp_path)
    assert done.returncode == 2
    assert "the plug-in star.py failed" in done.stderr and "in _poll" in done.stderr


def test_an_installed_package_is_listed_runs_and_passes_the_contract_tests(tmp_path):
    with zipfile.ZipFile(wheel := tmp_path / "star_net-1.0-py3-none-any.whl", "w") as archive:
        for name in ("star_net/__init__.py", "star_net/example/star.toml"):
            archive.write(STAR / name, name)
        about = {
            "METADATA": "Metadata-Version: 2.1\nName: star-net\nVersion: 1.0\n",
            "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            "RECORD": "",
            "entry_points.txt": (STAR / "entry_points.txt").read_text(),
        }
        for name, text in about.items():
            archive.writestr(f"star_net-1.0.dist-info/{name}", text)

    def python(*arguments, cwd=tmp_path):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(
            [sys.executable, "-m", *arguments], cwd=cwd, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    pytest.importorskip("pip", reason="this environment has no pip")
    python("pip", "install", "--no-index", "--no-deps", "--disable-pip-version-check", "--target=site", wheel)
    listed = json.loads(python("relaylab", "list", "--json"))
    assert "star" in listed["models"] and "polled" in listed["macs"] and "auto" in listed["solvers"]["star"]
    assert json.loads(python("relaylab", "run", "star", "--json", *SHORT_FLAGS))["nodes"][1]["id"] == "c2"
    assert "7 passed" in python("pytest", "tests/contracts", "-k", "star", "-p", "no:cacheprovider", cwd=ROOT)
