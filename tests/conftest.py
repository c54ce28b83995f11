import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.sites import OUTSIDE_DATA
from relaylab.plugins import registry

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_macs(monkeypatch):
    """A MAC that one test loads, as some examples do, is unknown to the next."""
    monkeypatch.setitem(registry.registered, "macs", dict(registry.registered["macs"]))
    monkeypatch.setattr(registry, "sources", dict(registry.sources))
    monkeypatch.setattr(registry, "packages", dict(registry.packages))


@pytest.fixture(scope="session")
def outside_data():
    if not OUTSIDE_DATA.is_dir():
        pytest.skip("needs the outside data sets in ../shared/data")
    return OUTSIDE_DATA


@pytest.fixture(scope="session")
def run_command(tmp_path_factory):
    """Runs `relaylab` with some arguments in a folder. Its modules are loaded only once."""
    stdout = tmp_path_factory.mktemp("command") / "stdout"
    stderr = stdout.with_name("stderr")
    start = [sys.executable, "-P", Path(__file__).with_name("command_server.py")]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(start, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=one_thread) as server:

        def run(arguments, folder):
            stdout.write_text("")
            stderr.write_text("")
            request = {"arguments": arguments, "folder": folder, "stdout": stdout, "stderr": stderr}
            print(json.dumps(request | {"environment": dict(os.environ)}, default=str), file=server.stdin, flush=True)
            status = int(server.stdout.readline())
            return subprocess.CompletedProcess(arguments, status, stdout.read_text(), stderr.read_text())

        yield run


@pytest.fixture
def cli(tmp_path, run_command):
    """Runs the real command in an empty folder. `.json` is its parsed output where it was asked for."""

    def refuse_constant(name):
        raise AssertionError(f"{name} in the JSON")

    def run(*arguments, status=0):
        done = run_command(list(map(str, arguments)), tmp_path)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        if "--json" in arguments and status == 0:
            done.json = json.loads(done.stdout, parse_constant=refuse_constant)
        return done

    return run
