"""Run a command, and turn whatever goes wrong into one line and a failing status."""

from __future__ import annotations

import contextlib
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from . import compiling, info, job, options, places

_NOT_NEWS = "(?s).*(consolidated metadata|Zarr V3 specification|a Zarr hierarchy|geotransform)"


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    args = options.parsed(arguments)

    def line(problem: object) -> str:
        text = str(problem).strip().partition("\n")[0] or repr(problem)
        for step in args.chain:
            text = options.in_terms_of_options(text, step.command)
        return places.redacted(text, arguments)

    shown: set[str] = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := line(message)) not in shown:
            shown.add(text)
            print(f"warning: {text}")

    try:
        with _interruptible(), warnings.catch_warnings():
            warnings.showwarning = show_warning
            # Stores and rasters open all the same, and Zarr warns of every array of text.
            warnings.filterwarnings("ignore", _NOT_NEWS)
            if args.command == "compile":
                compiling.run(args.filters)
            elif args.command == "info":
                info.run(args)
            else:
                job.run(args, shlex.join(["smoothx", *map(places.redacted, arguments)]))
    except KeyboardInterrupt:
        sys.exit("error: interrupted")
    except ImportError as error:
        sys.exit(f"error: this needs {error.name or error}; run pip install 'smoothx[cli]'")
    except MemoryError as error:
        sys.exit(f"error: out of memory; {error}".removesuffix("; "))
    except Exception as error:
        sys.exit(f"error: {line(error)}")


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """A batch system's SIGTERM and a closed terminal's SIGHUP clean up as Ctrl-C does."""

    def interrupt(*_: Any) -> None:
        for number in earlier:  # a second signal would stop the cleaning
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    wanted = [n for n in numbers if is_main and signal.getsignal(n) != signal.SIG_IGN]  # nohup
    earlier = {number: signal.signal(number, interrupt) for number in wanted}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
