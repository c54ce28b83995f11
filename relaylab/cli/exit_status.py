"""What a command owes the shell: a clean standard output, one message for a failure, and the right exit status."""

import os
import sys
from concurrent.futures import BrokenExecutor
from typing import TextIO

from cyclopts import App, CycloptsError

DONE, FAILED, BAD_INPUT, NO_PLAN, INTERRUPTED = 0, 1, 2, 3, 130

_results: TextIO | None = None


def results_stream() -> TextIO:
    """The real standard output."""
    return _results or sys.stdout


def exit_status(app: App, name: str) -> int:
    """Run a command line as this process's whole job."""
    # Replications run in processes, which threads inside each would only fight.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        command, arguments, _ = app.parse_args(print_error=False, exit_on_error=False)
        if command not in (app.help_print, app.version_print):
            _keep_stdout_for_results()
        command(*arguments.args, **arguments.kwargs)
        results_stream().flush()
    except CycloptsError as error:
        return _failed(name, f"{error} See {name} --help.", BAD_INPUT)
    except KeyboardInterrupt:
        return _failed(name, "interrupted", INTERRUPTED)
    except BrokenPipeError:  # the reader, such as head, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), results_stream().fileno())
    except (BrokenExecutor, MemoryError):
        return _failed(name, "memory ran out, or a worker was killed; try fewer --jobs", FAILED)
    except Exception as error:
        from basics.options import BadInputError
        from placement.plan import NoPlanError
        from relaylab.plugins.errors import PluginError

        if isinstance(error, PluginError):
            print(f"{name}:", "\n".join(map(printable, str(error).splitlines())), file=sys.stderr)
            return BAD_INPUT
        if not isinstance(error, BadInputError | NoPlanError):
            raise
        return _failed(name, str(error), BAD_INPUT if isinstance(error, BadInputError) else NO_PLAN)
    return DONE


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _failed(name: str, message: str, status: int) -> int:
    print(f"{name}: {printable(' '.join(message.splitlines()))}", file=sys.stderr)
    return status


def _keep_stdout_for_results() -> None:
    """HiGHS prints to C's standard output, even at exit, so descriptor 1 goes to standard error for good."""
    global _results
    sys.stdout.flush()
    _results = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
    os.dup2(2, 1)
