"""The one record that defines a filter, and those into which every call of it is resolved."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core import arrays, checks, edges
from .._core.edges import Ruler
from .._engine import run
from .._engine.flows import Statistic
from .._engine.operation import Operation
from .._engine.plan import Gaps, Pass, Plan

MAX_REPEAT = 1000

# A builder checks its keywords, and makes a filter's record for one axis. That is a ``Filter`` if
# the filter is linear, or None at a size that changes nothing.
Builder: TypeAlias = Callable[..., Any]
Built: TypeAlias = Sequence[tuple["Along", Any]]


class Measure(Enum):
    """What a size keyword measures, which says how a duration or a length becomes samples."""

    SIGMA = "sigma"  # any number of samples
    WIDTH = "width"  # a whole count of samples, which is odd if the window is centred
    RADIUS = "radius"  # any number of samples from 1 up
    PERIOD = "period"
    CUTOFF = "cutoff"  # a period, or a frequency that says so
    BAND = "band"  # a pair of cutoffs
    PENALTY = "penalty"  # a plain number, whose effect depends on the step between samples
    FACTOR = "factor"  # a plain number that is for one step, whatever its length
    TAPS = "taps"  # a row of numbers, one for each step

    @property
    def is_row(self) -> bool:
        """Whether a sequence is one such size, and not one for each axis."""
        return self in (Measure.TAPS, Measure.BAND)


class Along(NamedTuple):
    """What a call asks for along one axis."""

    axis: int | None  # None if the call names no axis, and its size is only to be checked
    mode: str
    keywords: Mapping[str, Any]  # the size, in samples or along the ruler, and any spacing
    ruler: Ruler | None = None  # where the samples lie, if not evenly


class Call(NamedTuple):
    """A call of a function, a method or a stream, resolved for data of one shape and type."""

    definition: Definition
    alongs: Sequence[Along]
    options: Mapping[str, Any]  # the keywords that are the same along every axis
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    graded: bool  # whether weights may be other than 0 and 1


def linear(call: Call, built: Built) -> Operation:
    """The operation of a filter whose builders make ``Filter`` records."""
    return run.operation(call.definition.title, plan_of(call, built))


def plan_of(call: Call, built: Built) -> Plan:
    definition, min_weight = call.definition, call.options.get("min_weight")
    passes = (Pass(a.axis, each, a.mode) for a, each in built if each and a.axis is not None)
    plan = Plan(
        tuple(passes),
        definition.gaps,
        _check_cval(call.options.get("cval", 0.0), call.dtype.kind == "c"),
        None if min_weight is None else checks.number("min_weight", min_weight, 1e-6, 1),
        call.graded,
        check_repeat(call.options.get("repeat", 1)),
        definition.statistic,
    )
    return plan.with_reach_for(arrays.result_dtype(call.dtype))


def check_repeat(repeat: Any) -> int:
    return checks.whole("repeat", repeat, 1, MAX_REPEAT)


def _check_cval(cval: Any, is_complex: bool) -> complex:
    if is_complex and isinstance(cval, complex | np.complexfloating):
        return complex(checks.number("cval", cval.real), checks.number("cval", cval.imag))
    if isinstance(cval, float | np.floating) and np.isnan(cval):
        raise ValueError("cval must be finite, got nan; for a missing outside, use mode='shrink'")
    return checks.number("cval", cval)


@dataclass(frozen=True, eq=False)
class Definition:
    """All that functions, methods, ``stream`` and ``response`` know of a filter.

    Its builders take the same keywords, and ``mode`` too if they name it. Those for uneven samples
    and for a size that varies first take a ruler. What has no builder is refused.
    """

    name: str
    sizes: Mapping[str, Measure]  # the keywords that can give its size; a call gives one of them
    even: Builder
    uneven: Builder | None = None
    varying: Builder | None = None  # its ruler is None for sizes in samples
    mode: str | None = "nearest"  # the default; None if the filter takes no mode
    gaps: Gaps = Gaps.AVERAGE
    operation: Callable[[Call, Built], Operation] = linear
    options: tuple[str, ...] = ()  # its keywords, beside the builders' and those for edges and gaps
    by_axis: tuple[str, ...] = ("spacing",)  # the keywords that, like a size, differ by axis
    fields: Callable[[Call], list[Any]] | None = None  # finds the arrays among a call's options
    is_mean: bool = False  # whether no weight is much below 0, so that it can average directions
    keeps_classes: bool = False  # whether it can be held to values that occur in the data
    has_one_axis: bool = False  # whether a call runs along only one
    thins: Callable[[Any], int] | None = None  # from its size, of how many samples it keeps one
    needs_whole: bool = False  # whether it needs all of each axis at once
    same_weights: Definition | None = None  # another filter whose response it has
    statistic: Statistic = Statistic.MEAN  # for any other, ``window=`` picks the weights
    # What the result is, given the call's sizes, if it is not the quantity that went in.
    meaning: Callable[[list[Any]], str | None] | None = None
    is_ratio: bool = False  # whether that result is a plain number, whatever the data's unit
    has_cval: bool = True  # whether the constant beyond a "constant" edge can be chosen
    is_anomaly: bool = False  # whether it is what is left once the mean is gone
    fixed: Mapping[str, Any] = field(default_factory=dict)  # options that no caller gives
    own_modes: tuple[str, ...] = ()  # beside those of every filter, and its default
    alias: str = ""  # the name of a statistic that is made from others
    forms: Mapping[str, Definition] = field(default_factory=dict)  # by the flag that picks each
    form: str = ""  # for one of another filter's ``forms``, the words that tell it from that
    advice: Mapping[str, str] = field(default_factory=dict)  # by the keyword that it does not take
    cautions: Mapping[str, str] = field(default_factory=dict)  # by a mode that misleads
    # What it does to a window, in the words of CF's cell methods, if that is no kind of mean.
    cell_method: Callable[[Mapping[str, Any]], str | None] | None = None
    # The keywords that need more than their value from a method:
    second: str | None = None  # one that is a second array of data
    changes: tuple[str, ...] = ()  # those that are a change of the data, in its unit
    shares: tuple[str, ...] = ()  # those that count up from the least value, as a share
    dim_keyword: tuple[str, Callable[..., Any]] | None = (
        None  # one that names a dim, and its finder
    )
    derivative: str | None = None  # one that asks for a derivative
    measuring: Callable[[Any], None] | None = (
        None  # completes a request once its sizes are measured
    )

    @property
    def title(self) -> str:
        """The name that it is called by. A spread has its window's ``name``."""
        return self.alias or (
            self.name if self.statistic is Statistic.MEAN else self.statistic.value
        )

    def checked_mode(self, mode: Any) -> str:
        return edges.check_mode(mode, [*filter(None, [self.mode]), *self.own_modes])

    def warn_of(self, modes: Any) -> None:
        """Warn if a call's mode, or any of several, is one that misleads."""
        every = modes.values() if isinstance(modes, Mapping) else np.ravel(modes).tolist()
        for mode in (mode for mode in self.cautions if mode in every):
            warnings.warn(f"{self.name}: {self.cautions[mode]}", stacklevel=checks.caller_level())

    def gives_a_change(self, keywords: Mapping[str, Any]) -> bool:
        """Whether a function's result is in the unit of the data's changes, as a spread is."""
        sizes = [keywords.get(key) for key in self.sizes]
        is_derivative = np.array(keywords.get(self.derivative or ""), bool).any()
        return bool(is_derivative or (self.meaning and self.meaning(sizes)))

    @cached_property
    def own_keywords(self) -> list[str]:
        """The keywords that its builders take."""
        return list(inspect.signature(self.even).parameters)

    @cached_property
    def keywords(self) -> list[str]:
        """Every keyword that says what it does to the samples along one axis."""
        edges = ["mode", *["cval"] * self.has_cval] * (self.mode is not None)
        gaps = ["weights", "min_weight"] * (self.gaps is Gaps.AVERAGE)
        return list(dict.fromkeys([*self.own_keywords, *self.options, *self.forms, *edges, *gaps]))
