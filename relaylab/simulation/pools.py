"""Worker processes that have their parent's plug-ins, and never run its script again."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from relaylab.plugins import registry

_WATCH_S = 0.2


class Pool(NamedTuple):
    """`release` is for when all its tasks are done, and `kill` ends them at once."""

    executor: Executor
    release: Callable[[], None]
    kill: Callable[[], None]


def start_pool(workers: int) -> Pool:
    """Forked where that is Python's way. Its other ways import the user's script, which may lack a main guard."""
    method = multiprocessing.get_start_method(allow_none=True) or multiprocessing.get_all_start_methods()[0]
    return _forked_pool(workers) if method == "fork" else _fresh_pool(workers)


def _forked_pool(workers: int) -> Pool:
    earlier_children = set(multiprocessing.active_children())
    executor = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _follow_parent, (os.getpid(),))

    def kill() -> None:
        for worker in set(multiprocessing.active_children()) - earlier_children:
            worker.kill()
        executor.shutdown(cancel_futures=True)

    return Pool(executor, executor.shutdown, kill)


def _fresh_pool(workers: int) -> Pool:
    """Fresh interpreters are slow to start, so loky keeps them for the next call, and ends them when they idle."""
    import cloudpickle
    import loky

    plugins = (dict(registry.sources), dict(registry.packages), cloudpickle.dumps(registry.registered))
    executor = loky.get_reusable_executor(workers, initializer=_start_afresh, initargs=(os.getpid(), *plugins))
    return Pool(executor, release=lambda: None, kill=lambda: executor.shutdown(kill_workers=True))


def _start_afresh(parent_id: int, plugin_sources: dict[str, str], packages: dict[str, Path], registered: bytes) -> None:
    """What the parent's own script registered comes pickled, and may refer to the plug-in files and packages."""
    _follow_parent(parent_id)
    registry.load_sources(plugin_sources)
    for name, folder in packages.items():
        registry.import_package(name, folder)
    for group, parts in pickle.loads(registered).items():
        registry.registered[group] |= parts


def _follow_parent(parent_id: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        while os.getppid() == parent_id:
            time.sleep(_WATCH_S)
        os._exit(1)

    if os.getppid() == parent_id:  # on Windows, a virtual environment's launcher stands between the two
        threading.Thread(target=exit_with_parent, daemon=True).start()
