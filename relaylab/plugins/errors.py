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


def mark_as_plugin(file: str, name: str) -> None:
    """From now on, blame the plug-in of this name for any error whose traceback passes through this source file."""
    _plugin_of_file[file] = name


@contextmanager
def blaming_plugins() -> Iterator[None]:
    """Turn an error that came through a plug-in's code into a `PluginError`. Any other passes unchanged."""
    try:
        yield
    except (BadInputError, NoPlanError, PluginError):
        raise
    except (Exception, SystemExit) as error:
        # SimPy raises a copy of a process's error, whose cause has the process's frames.
        for suspect in (error, error.__cause__):
            if suspect is not None and (blamed := _as_plugin_error(suspect)):
                raise blamed from None
        raise


def _as_plugin_error(error: BaseException) -> PluginError | None:
    """The error with its traceback from the first frame that is a plug-in's, if there is one."""
    for depth, frame in enumerate(traceback.extract_tb(error.__traceback__)):
        if frame.filename in _plugin_of_file:
            return PluginError.of(_plugin_of_file[frame.filename], error, skipped_frames=depth)
    return None
