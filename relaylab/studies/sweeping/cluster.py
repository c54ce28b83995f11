"""Cases on a Dask cluster, whose workers need relaylab installed but share no disk with this machine."""

import atexit
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

from basics.options import BadInputError
from relaylab.inputs.scenario import Scenario, parse_scenario
from relaylab.plugins import registry
from relaylab.studies.sweeping.cases import Cases, Row, failed, run_case
from relaylab.studies.sweeping.pool import DIED

_ANSWER_S, _FIRST_WORKER_S = 5, 20
_unpacked: dict[str, Scenario] = {}
_unpacking = threading.Lock()


@dataclass(frozen=True)
class _Parcel:
    """Plain data, since a worker cannot unpickle a plug-in's classes until it has the plug-in."""

    fingerprint: str
    tables: dict[str, Any]
    name: str
    file: str
    contents: dict[str, dict[str, bytes]]
    plugin_sources: dict[str, str]


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of a scheduler that answers, and whose workers can run cases."""
    try:
        from distributed import Client
    except ImportError:
        raise BadInputError('--scheduler needs Dask: pip install "relaylab[cluster]"') from None
    try:
        client = Client(address, timeout=_ANSWER_S, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise BadInputError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
            theirs = set(client.run(version, "relaylab").values())
        except TimeoutError:
            raise BadInputError(
                f"--scheduler {address}: it has no worker; start one with dask worker {address}"
            ) from None
        except ImportError:
            theirs = {"none"}
        if others := theirs - {version("relaylab")}:
            raise BadInputError(
                f"--scheduler {address}: workers need relaylab {version('relaylab')}, not {min(others)}"
            )
        yield client


def on_cluster(cases: Cases, numbers: list[int], client: Any) -> Iterator[tuple[int, Row]]:
    from distributed import KilledWorker, as_completed

    scenario = cases.scenario
    contents = {name: {f.name: f.read_bytes() for f in files if f.is_file()} for name, files in cases.files.items()}
    parcel = _Parcel(cases.fingerprint, scenario.tables, scenario.name, str(scenario.file), contents, registry.sources)
    sent = client.submit(_same, parcel, pure=False)  # as a task, so that a lost worker does not lose it
    waiting, running, finished = iter(numbers), dict[Any, int](), as_completed(loop=client.loop)
    ahead = 4 * sum(client.nthreads().values()) + 16
    while True:
        for number in islice(waiting, ahead - len(running)):
            future = client.submit(_run_parcel, sent, cases.simulate, _Settings(cases.settings(number)), pure=False)
            running[future] = number
            finished.add(future)
        if not running:
            return
        number = running.pop(future := next(finished))
        try:
            yield number, future.result()
        except KilledWorker:
            yield number, failed("crashed", DIED)
        except Exception as error:
            raise BadInputError(f"--scheduler: the cluster failed ({error}). The same command will resume") from None


@dataclass(frozen=True)
class _Settings:
    """Wrapped, or Dask would search the values for the names of tasks."""

    values: dict[str, Any]


def _same(parcel: _Parcel) -> _Parcel:
    return parcel


def _run_parcel(parcel: _Parcel, simulate: bool, settings: _Settings) -> Row:
    with _unpacking:
        registry.load_sources(parcel.plugin_sources)
        if parcel.fingerprint not in _unpacked:
            _unpacked[parcel.fingerprint] = _unpack(parcel)
    return run_case(_unpacked[parcel.fingerprint], simulate, settings.values)


def _unpack(parcel: _Parcel) -> Scenario:
    root, copies = Path(tempfile.mkdtemp(prefix="relaylab-")), {}
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    for number, (name, files) in enumerate(parcel.contents.items()):
        (folder := root / str(number)).mkdir()
        for own_name, content in files.items():
            (folder / own_name).write_bytes(content)
        copies[name] = folder / Path(name).name
    return replace(parse_scenario(parcel.tables, parcel.name, Path(parcel.file)), copies=copies)
