"""Run a command, and turn whatever goes wrong into one line and a failing status."""

from __future__ import annotations

import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any

from . import compiling, files, info, job, options


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    args, is_main = (
        options.parser().parse_args(arguments),
        threading.current_thread() is threading.main_thread(),
    )
    # A batch system ends a job by SIGTERM, which must clean up as Ctrl-C does.
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler) if is_main else None
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            # Stores open with or without these, and Zarr warns of every array of text.
            warnings.filterwarnings("ignore", "(?s).*(consolidated metadata|Zarr V3 specification)")
            if args.command == "compile":
                compiling.run(args.filters)
            elif args.command == "info":
                info.describe(files.read(files.expanded(args.inputs), args))
            else:
                job.run(args, shlex.join(["smoothx", *arguments]))
    except KeyboardInterrupt:
        sys.exit("error: interrupted")
    except ImportError as error:
        sys.exit(f"error: this needs {error.name or error}; run pip install 'smoothx[cli]'")
    except Exception as error:
        sys.exit(f"error: {_one_line(error)}")
    finally:
        if earlier is not None:
            signal.signal(signal.SIGTERM, earlier)


def _one_line(problem: object) -> str:
    return str(problem).strip().partition("\n")[0] or repr(problem)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {_one_line(message)}")
