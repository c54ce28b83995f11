"""When code that is not ours fails, say whose it is, and show its own traceback."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from basics.options import BadInputError
from placement.plan import NoPlanError

_plugin_of_file: dict[str, str] = {}


class PluginError(Exception):
    """A plug-in failed. The message names it, and holds its traceback."""

    @classmethod
    def of(cls, name: str, error: BaseException, skipped_frames: int = 0) -> Self:
        frames = traceback.extract_tb(error.__traceback__)[skipped_frames:]
        lines = [*traceback.format_list(frames), *traceback.format_exception_only(error)]
        return cls(f"the plug-in {name} failed:\nTraceback (most recent call last):\n{''.join(lines).rstrip()}")


def suspect(file: str, name: str) -> None:
    """Errors that pass through this source file are the plug-in's of this name."""
    _plugin_of_file[file] = name


@contextmanager
def blaming_plugins() -> Iterator[None]:
    try:
        yield
    except (BadInputError, NoPlanError, PluginError):
        raise
    except (Exception, SystemExit) as error:
        # SimPy raises a copy of a process's error, whose cause has the process's frames.
        for each in filter(None, (error, error.__cause__)):
            for depth, frame in enumerate(traceback.extract_tb(each.__traceback__)):
                if frame.filename in _plugin_of_file:
                    raise PluginError.of(_plugin_of_file[frame.filename], each, depth) from None
        raise
