"""The command's options. Those of a filter are its method's arguments, with the same help."""

from __future__ import annotations

import argparse
import contextlib
import inspect
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import xarray as xr

from .. import __version__
from .._filters import catalogue
from .._filters.definition import Definition
from .._xarray.accessor import Smooth

FILTERS = {each.title: each for each in catalogue.DEFINITIONS}
SEGY_BYTES = {"iline": 189, "xline": 193, "offset": 37}

_NOT_OPTIONS = {"self", "dip", "workers", "keep_attrs"}
_LISTS = {"dim", "at", "mode", "spacing"}  # beside the size, these may have several values
_NAME_VARIABLES = {"weights", "spacing"}  # and so may the size
_VALUES = """An option has the name of the keyword that messages speak of, so dim='time' is
--dim time. Give a value for each dim as in --size x=2 time=8ms. A size, a spacing or weights may
name a variable of the file."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}; see {self.prog} --help\n")


def _arguments(name: str) -> dict[str, inspect.Parameter]:
    """Those of a filter's method that are options. The first is its size."""
    every = inspect.signature(getattr(Smooth, name)).parameters
    return {key: each for key, each in every.items() if key not in _NOT_OPTIONS}


def size_name(definition: Definition) -> str:
    return next(iter(_arguments(definition.title)))


def _add_filter(command: argparse.ArgumentParser, name: str, doc: str) -> None:
    group = command.add_argument_group("the filter")
    for k, (key, argument) in enumerate(_arguments(name).items()):
        found = re.search(rf"^{key} : .*\n((?:    .*\n)+)", doc, re.MULTILINE)
        text = " ".join(found[1].split()).replace("`", "").replace("%", "%%") if found else ""
        flags = ["--size"] * (k == 0 and key != "size") + ["--" + key.replace("_", "-")]
        own: dict[str, Any] = {"dest": key, "default": argparse.SUPPRESS}
        if argument.default not in (None, argument.empty):
            text += f" (default: {argument.default})"
        if str(argument.annotation) in ("bool", "bool | None") or isinstance(
            argument.default, bool
        ):
            own["action"] = argparse.BooleanOptionalAction
        else:
            own["nargs"] = "+" if k == 0 or key in _LISTS else 1
            own["required"] = argument.default is argument.empty
        group.add_argument(*flags, help=text, **own)


def _add_reading(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "inputs",
        nargs="+",
        metavar="input",
        help="a file; or many NetCDF files, or a pattern for them",
    )
    command.add_argument("--group", help="the group within a NetCDF or Zarr file")
    segy = command.add_argument_group("SEG-Y")
    for dim, byte in SEGY_BYTES.items():
        segy.add_argument(
            f"--{dim}-byte", type=int, metavar="N", help=f"in the trace headers (default: {byte})"
        )
    segy.add_argument("--sample-unit", metavar="UNIT", help="m or ft for depth (default: ms)")
    segy.add_argument(
        "--interval", type=float, help="between samples, in that unit (default: the headers')"
    )


def parser() -> argparse.ArgumentParser:
    main = _Parser(prog="smoothx", description="Smooth a NetCDF, Zarr, SEG-Y or GeoTIFF file.")
    main.add_argument("--version", action="version", version=f"smoothx {__version__}")
    commands = main.add_subparsers(dest="command", required=True, metavar="command")
    _add_reading(
        commands.add_parser("info", help="List a file's variables, dims, steps and units.")
    )
    compiling = commands.add_parser("compile", help="Compile the common kernels ahead of time.")
    compiling.add_argument("filters", nargs="*", metavar="filter", help="(default: all)")
    for name in FILTERS:
        doc = inspect.getdoc(getattr(Smooth, name)) or ""
        summary = doc.partition("\n")[0]
        command = commands.add_parser(
            name, help=summary, description=summary, epilog=_VALUES, allow_abbrev=False
        )
        _add_reading(command)
        command.add_argument("output", type=Path, help="*.nc, *.zarr, *.sgy or *.tif")
        command.add_argument(
            "--var", nargs="+", help="the variables to smooth (default: the only data)"
        )
        command.add_argument("--overwrite", action="store_true", help="replace an existing output")
        command.add_argument(
            "--picture", type=Path, metavar="PNG", help="draw before, after and removed"
        )
        command.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
        _add_filter(command, name, doc)
    return main


def keywords(definition: Definition, args: argparse.Namespace, ds: xr.Dataset) -> dict[str, Any]:
    """The method's keywords that were given, with their words read as values."""
    names = list(_arguments(definition.title))
    given = {key: getattr(args, key) for key in names if key in args}
    is_row = next(iter(definition.sizes.values())).is_row
    for key, words in given.items():
        if isinstance(words, list) and key != "dim":
            variables = ds if key in (names[0], *_NAME_VARIABLES) else {}
            given[key] = _value(words, variables, key == "at" or (is_row and key == names[0]))
    return given


def _value(words: list[str], variables: Mapping[Any, Any], is_list: bool) -> Any:
    def one(word: str) -> Any:
        for kind in int, float:
            with contextlib.suppress(ValueError):
                return kind(word)
        return variables.get(word, word)

    if all("=" in word for word in words):
        return {dim: one(value) for dim, _, value in (word.partition("=") for word in words)}
    return list(map(one, words)) if is_list or len(words) > 1 else one(words[0])
