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
from relaylab.studies.sweeping.pool import WORKER_DIED

_SCHEDULER_TIMEOUT_S = 5
_FIRST_WORKER_TIMEOUT_S = 20
# Cases are submitted a few ahead: enough that no worker waits, and too few to swamp the scheduler.
_SUBMITTED_PER_THREAD = 4
_SUBMITTED_EXTRA = 16

# On a worker: each sweep's scenario by its fingerprint, so that its files are written only once.
_unpacked: dict[str, Scenario] = {}
_unpacking = threading.Lock()


@dataclass(frozen=True)
class _PackedScenario:
    """A scenario with its files, as plain data: a worker cannot unpickle a plug-in's classes before it has the plug-in.

    Attributes
    ----------
    contents
        For each file that the scenario names, the bytes of that file and its companions, by their file names.
    """

    fingerprint: str
    tables: dict[str, Any]
    name: str
    file: str
    contents: dict[str, dict[str, bytes]]
    plugin_sources: dict[str, str]


@dataclass(frozen=True)
class _Settings:
    """One case's settings. They are wrapped, or Dask would search the values for the names of tasks."""

    values: dict[str, Any]


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of a scheduler that answers, and whose workers can run cases."""
    try:
        from distributed import Client
    except ImportError:
        raise BadInputError('--scheduler needs Dask: pip install "relaylab[cluster]"') from None
    try:
        client = Client(address, timeout=_SCHEDULER_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise BadInputError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from None
    with client:
        _check_workers(client, address)
        yield client


def _check_workers(client: Any, address: str) -> None:
    """Refuse a cluster without a worker, or with one that lacks this version of relaylab."""
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_TIMEOUT_S)
        worker_versions = set(client.run(version, "relaylab").values())
    except TimeoutError:
        raise BadInputError(f"--scheduler {address}: it has no worker; start one with dask worker {address}") from None
    except ImportError:
        worker_versions = {"none"}
    our_version = version("relaylab")
    if wrong_versions := worker_versions - {our_version}:
        raise BadInputError(f"--scheduler {address}: workers need relaylab {our_version}, not {min(wrong_versions)}")


def on_cluster(cases: Cases, numbers: list[int], client: Any) -> Iterator[tuple[int, Row]]:
    """Run the cases of these numbers, and yield each number with its row as it finishes."""
    from distributed import KilledWorker, as_completed

    # Sent as a task's result, which Dask can make again if the worker that holds it is lost.
    packed = client.submit(_identity, _pack(cases), pure=False)
    waiting = iter(numbers)
    number_of_future: dict[Any, int] = {}
    finished = as_completed(loop=client.loop)
    threads = sum(client.nthreads().values())
    most_submitted = _SUBMITTED_PER_THREAD * threads + _SUBMITTED_EXTRA
    while True:
        for number in islice(waiting, most_submitted - len(number_of_future)):
            settings = _Settings(cases.settings(number))
            future = client.submit(_run_on_worker, packed, cases.simulate, settings, pure=False)
            number_of_future[future] = number
            finished.add(future)
        if not number_of_future:
            return
        future = next(finished)
        number = number_of_future.pop(future)
        try:
            yield number, future.result()
        except KilledWorker:
            yield number, failed("crashed", WORKER_DIED)
        except Exception as error:
            raise BadInputError(f"--scheduler: the cluster failed ({error}). The same command will resume") from None


def _identity(packed: _PackedScenario) -> _PackedScenario:
    return packed


def _pack(cases: Cases) -> _PackedScenario:
    contents = {}
    for name, files in cases.files.items():
        contents[name] = {file.name: file.read_bytes() for file in files if file.is_file()}
    return _PackedScenario(
        fingerprint=cases.fingerprint,
        tables=cases.scenario.tables,
        name=cases.scenario.name,
        file=str(cases.scenario.file),
        contents=contents,
        plugin_sources=registry.sources,
    )


def _run_on_worker(packed: _PackedScenario, simulate: bool, settings: _Settings) -> Row:
    with _unpacking:
        registry.load_sources(packed.plugin_sources)
        if packed.fingerprint not in _unpacked:
            _unpacked[packed.fingerprint] = _unpack(packed)
    return run_case(_unpacked[packed.fingerprint], simulate, settings.values)


def _unpack(packed: _PackedScenario) -> Scenario:
    """Write the files to a temporary folder, and return a scenario that reads those copies."""
    root = Path(tempfile.mkdtemp(prefix="relaylab-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    copies = {}
    for number, (name, files) in enumerate(packed.contents.items()):
        folder = root / str(number)  # one each, since two files may have the same name
        folder.mkdir()
        for file_name, content in files.items():
            (folder / file_name).write_bytes(content)
        copies[name] = folder / Path(name).name
    scenario = parse_scenario(packed.tables, packed.name, Path(packed.file))
    return replace(scenario, copies=copies)
