"""The command's options. Those of a filter are its method's arguments, with the same help."""

from __future__ import annotations

import argparse
import contextlib
import inspect
import itertools
import re
from collections.abc import Hashable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

import xarray as xr

from .. import __version__
from .._calls import catalogue
from .._calls.definition import Definition
from .._filters.accessor import Smooth
from .._filters.slopes import GRADIENT
from .._labels.dims import check_dims
from .._labels.units import is_amount
from .places import redacted

FILTERS = {each.title: each for each in (*catalogue.DEFINITIONS, GRADIENT)}
SEGY_BYTES = {"iline": 189, "xline": 193, "offset": 37}

_GATHERS = {"shot": 9, "cdp": 21}
_NOT_OPTIONS = {"self", "dip", "workers", "keep_attrs"}
_OF_THE_JOB = (
    "group",
    "join",
    "gather",
    "format",
    "sample_unit",
    "interval",
    "var",
    "like",
    "mute",
    "overwrite",
    "picture",
    "scheduler",
    "resume",
    "nodata",
    *(f"{d}_byte" for d in SEGY_BYTES),
)
_LISTS = {"dim", "at", "mode", "spacing", "per"}  # beside the size, these may have several values
_TEXTS = {"str", "Units", "Modes", "Hashable"}  # the types of the arguments that are never numbers
_NAME_VARIABLES = {"weights", "spacing"}  # and so may the size
_NUMBER = re.compile(r"-(\.?\d|inf$)")  # a word that starts so is a value, and no option
_VALUES = """Give a value for each dim as in --size x=2 time=8ms. A size, a spacing or weights may
name a variable of the file."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = _NUMBER  # argparse's own misses -1e3

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {redacted(message)}; see {self.prog} --help\n")


@cache
def arguments(name: str) -> dict[str, inspect.Parameter]:
    """Those of a filter's method that are options."""
    every = inspect.signature(getattr(Smooth, name)).parameters
    return {key: each for key, each in every.items() if key not in _NOT_OPTIONS}


def size_name(definition: Definition) -> str:
    return next(key for key in arguments(definition.title) if key != definition.second)


def _add_filter(command: argparse.ArgumentParser, name: str, doc: str) -> None:
    group = command.add_argument_group("the filter")
    for key, argument in arguments(name).items():
        is_size = key == size_name(FILTERS[name])
        found = re.search(rf"^{key} : .*\n((?:    .*\n)+)", doc, re.MULTILINE)
        text = " ".join(found[1].split()).replace("`", "").replace("%", "%%") if found else ""
        flags = ["--size"] * (is_size and key != "size") + ["--" + key.replace("_", "-")]
        own: dict[str, Any] = {"dest": key, "default": argparse.SUPPRESS}
        if argument.default not in (None, argument.empty):
            text += f" (default: {argument.default})"
        if str(argument.annotation) in ("bool", "bool | None") or isinstance(
            argument.default, bool
        ):
            own["action"] = argparse.BooleanOptionalAction
        else:
            own["nargs"] = "+" if is_size or key in {*_LISTS, *FILTERS[name].sizes} else 1
            own["required"] = argument.default is argument.empty
        group.add_argument(*flags, help=text, **own)


def _add_keeping(command: argparse.ArgumentParser, has_own_step: bool) -> None:
    group = command.add_argument_group("what is kept of its result")
    either = group.add_mutually_exclusive_group()
    for word, text in ("residual", "the input minus it"), ("ratio", "the input over it"):
        either.add_argument(f"--{word}", dest="keep", action="store_const", const=word, help=text)
    if not has_own_step:
        text = "every N-th sample along its dims; or DIM=N for each"
        group.add_argument("--step", dest="every", nargs="+", metavar="N", help=text)
    group.add_argument("--then", metavar="FILTER ...", help="start another step, on that")


def strides(
    step: argparse.Namespace, data: xr.DataArray, dims: list[Hashable]
) -> dict[Hashable, int]:
    """Of how many samples ``--step`` keeps one, along each dim."""
    words = getattr(step, "every", None) or []
    pairs = [word.rpartition("=")[::2] for word in words]
    if not all(n.isdecimal() and int(n) and (dim or len(pairs) == 1) for dim, n in pairs):
        raise ValueError(
            f"--step must be a whole number from 1 up, or DIM=N for each, got {' '.join(words)}"
        )
    if pairs and not pairs[0][0]:
        return dict.fromkeys(dims, int(pairs[0][1]))
    named = check_dims(data, [dim for dim, _ in pairs], "--step")
    return {dim: int(n) for dim, (_, n) in zip(named, pairs, strict=True)}


def of_the_result(args: argparse.Namespace) -> list[list[tuple[str, Any]]]:
    """All the options that the output's values depend on."""
    others = {"chain", "inputs", "output", "resume", "overwrite", "scheduler", "picture"}
    return [sorted((k, v) for k, v in vars(a).items() if k not in others) for a in args.chain]


def _add_reading(command: argparse.ArgumentParser, has_files: bool = True) -> None:
    if has_files:
        text = "a file or a Zarr store's URL; or many NetCDF files, or a pattern for them"
        command.add_argument("inputs", nargs="+", metavar="input", help=text)
    command.add_argument("--group", help="the group within a NetCDF or Zarr file")
    command.add_argument("--join", metavar="DIM", help="the dim to join many files along")
    segy = command.add_argument_group("SEG-Y")
    for dim, byte in SEGY_BYTES.items():
        segy.add_argument(
            f"--{dim}-byte", type=_byte, metavar="N", help=f"in the trace headers (default: {byte})"
        )
    segy.add_argument(
        "--gather",
        type=lambda word: _GATHERS.get(word) or _byte(word),
        metavar="shot|cdp|N",
        help="group the traces that share this header",
    )
    segy.add_argument("--format", choices=["ibm", "ieee"], help="overrides a wrong format code")
    segy.add_argument("--sample-unit", metavar="UNIT", help="s, or m or ft for depth (default: ms)")
    segy.add_argument(
        "--interval", type=float, help="between samples, in that unit (default: the headers')"
    )


def parsed(words: Sequence[str]) -> argparse.Namespace:
    """The first step's options, with every step in its ``chain``. Any may speak of the files."""
    parts = [list(own) for is_cut, own in itertools.groupby(words, "--then".__eq__) if not is_cut]
    main = parser()
    args = main.parse_args(parts[0] if parts else [])
    if len(parts) != words.count("--then") + 1 or (parts[1:] and args.command not in FILTERS):
        main.error("--then must come between two filters")
    args.chain = [args, *(parser(has_files=False).parse_args(each) for each in parts[1:])]
    for key in _OF_THE_JOB if args.command in FILTERS else ():
        given = [getattr(step, key, None) for step in args.chain]
        given = [a for a in given if a is not None and (a is not False or key == "mute")]
        if len(set(map(repr, given))) > 1:  # NaN is not equal to itself
            main.error(f"--{key.replace('_', '-')} holds for the whole job, so give it once")
        for step in args.chain if given else ():
            setattr(step, key, given[0])
    return args


def parser(has_files: bool = True) -> argparse.ArgumentParser:
    main = _Parser(prog="smoothx", description="Smooth a NetCDF, Zarr, SEG-Y or GeoTIFF file.")
    main.add_argument("--version", action="version", version=f"smoothx {__version__}")
    commands = main.add_subparsers(dest="command", required=True, metavar="command")
    if has_files:
        text = "List a file's variables, dims, steps and units."
        _add_reading(commands.add_parser("info", help=text))
        compiling = commands.add_parser("compile", help="Compile the common kernels ahead of time.")
        compiling.add_argument("filters", nargs="*", metavar="filter", help="(default: all)")
    for name in FILTERS:
        doc = inspect.getdoc(getattr(Smooth, name)) or ""
        summary = doc.partition("\n")[0]
        command = commands.add_parser(
            name, help=summary, description=summary, epilog=_VALUES, allow_abbrev=False
        )
        _add_reading(command, has_files)
        if has_files:
            command.add_argument("output", help="*.nc, *.zarr, *.sgy or *.tif, or a URL for Zarr")
        text = "into Zarr: keep what is written if interrupted, and go on from there"
        command.add_argument("--resume", action="store_true", help=text)
        command.add_argument(
            "--var", nargs="+", help="the variables to smooth (default: the only data)"
        )
        command.add_argument(
            "--nodata",
            type=_nodata,
            metavar="VALUE",
            help="the stored number that marks a gap, or none (default: what the file says)",
        )
        command.add_argument("--overwrite", action="store_true", help="replace an existing output")
        command.add_argument(
            "--picture", type=Path, metavar="PNG", help="draw before, after and removed"
        )
        command.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
        command.add_argument("--like", metavar="SGY", help="a SEG-Y file that lends its headers")
        if "mute" not in arguments(name):
            text = "the zeros at the top and bottom of a trace are missing, and stay zero"
            command.add_argument("--mute", action=argparse.BooleanOptionalAction, help=text)
        _add_filter(command, name, doc)
        if FILTERS[name] is GRADIENT:
            text = "give only the slope along this dim, under the variable's own name"
            command.add_argument("--slope", metavar="DIM", help=text)
        _add_keeping(command, "step" in arguments(name))
    return main


def named_dims(args: argparse.Namespace) -> set[str]:
    """The dims, or coordinates along them, that the options name."""
    found = set()
    for step in args.chain:
        names = size_name(FILTERS[step.command]), *FILTERS[step.command].sizes
        sizes = [word for name in names for word in getattr(step, name, [])]
        found |= {*getattr(step, "dim", []), *(a.partition("=")[0] for a in sizes if "=" in a)}
    return found


def _byte(word: str) -> int:
    if not (word.isdecimal() and 1 <= int(word) <= 237):
        raise argparse.ArgumentTypeError(f"must be a byte of the header, 1 to 237, got {word!r}")
    return int(word)


def _nodata(word: str) -> float | str:
    value = _number(word.lower())
    if isinstance(value, str) and value != "none":
        raise argparse.ArgumentTypeError(f"must be a number or none, got {word!r}")
    return value


def _number(word: str) -> Any:
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(word)
    return word


def keywords(definition: Definition, args: argparse.Namespace, ds: xr.Dataset) -> dict[str, Any]:
    """The method's keywords, with the words that were given read as each one's type."""
    found = {}
    size, is_row = size_name(definition), next(iter(definition.sizes.values())).is_row
    for key, argument in arguments(definition.title).items():
        found[key] = words = getattr(args, key, argument.default)
        if not isinstance(words, list) or key == "dim":
            continue
        variables = ds if key in (size, definition.second, *_NAME_VARIABLES) else {}
        is_text = str(argument.annotation).partition(" | ")[0] in _TEXTS
        if key == "at":  # a year is a date
            dims = getattr(args, "dim", ds.dims)
            is_text = all(dim in ds.coords and ds[dim].dtype.kind in "MO" for dim in dims)

        def one(word: str, variables: Any = variables, is_text: bool = is_text) -> Any:
            value = word if is_text else _number(word)
            return variables.get(value, value) if isinstance(value, str) else value

        for word in words if key in (definition.second, "weights") else ():
            if word not in ds and word != "cell" and isinstance(_number(word), str):
                known = ", ".join(map(str, ds.data_vars))
                raise ValueError(f"--{key} must name a variable among {known}, got {word!r}")
        if all("=" in word for word in words):
            found[key] = {dim: one(value) for dim, _, value in (a.partition("=") for a in words)}
        elif len(words) > 1 or (is_row and key == size) or (key == "at" and not is_amount(*words)):
            found[key] = list(map(one, words))
        else:
            found[key] = one(*words)
    return found


def in_terms_of_options(message: str, command: str) -> str:
    """A method's message, with each keyword as it is typed: dim='time' becomes --dim time."""
    if command not in FILTERS:
        return message
    flags = {key: "--" + key.replace("_", "-") for key in arguments(command)}
    flags[size_name(FILTERS[command])] = "--size"

    def typed(found: re.Match[str]) -> str:
        flag, value = flags[found[1]], found[2] or ""
        if value in ("True", "False"):
            return flag if value == "True" else flag.replace("--", "--no-")
        return " ".join([flag, *re.findall(r"[^][(){},' ]+", value.replace(": ", "="))])

    names, value = "|".join(flags), r"\[.*?\]|\(.*?\)|\{.*?\}|'.*?'|[-\w.]*\w|"
    message = re.sub(rf"(?<![-\w.(])({names})=({value})", typed, message)
    message = message.replace("{'x': ..., 'y': ...}", "x=2 y=3")
    if message.startswith("give exactly one of"):
        return re.sub(rf"(?<![-\w])({names})()\b", typed, message)
    subject = rf"(?:^|(?<=[;,] ))({names})()(?= (?:must|needs|of|is|and|or|cannot|with)\b)"
    return re.sub(subject, typed, message)
