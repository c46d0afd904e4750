"""Every filter's definition, and the one refusal of what a filter does not take."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from .._core import checks
from .._engine.flows import Statistic
from .._engine.plan import Gaps
from .definition import Definition

DEFINITIONS: list[Definition] = []  # each is added as its function is defined


class _Feature(NamedTuple):
    is_in: Callable[[Definition], object]
    lack: str  # what is said of a filter without it


def _is_linear(each: Definition) -> bool:
    return each.gaps is not Gaps.OWN and each.statistic is Statistic.MEAN and not each.thins


# A feature that a keyword asks for has that keyword's name.
FEATURES = {
    "positions": _Feature(lambda each: each.uneven, "needs even samples"),
    "center": _Feature(lambda each: "center" in each.keywords, "has no trailing form"),
    "weights": _Feature(lambda each: "weights" in each.keywords, "takes no weights"),
    "cells": _Feature(lambda each: each.gaps is Gaps.AVERAGE, "takes no weights='cell'"),
    "min_weight": _Feature(lambda each: "min_weight" in each.keywords, "has no least weight"),
    "min_count": _Feature(lambda each: "min_count" in each.keywords, "counts no samples"),
    "ddof": _Feature(lambda each: "ddof" in each.keywords, "has no degrees of freedom"),
    "varying": _Feature(lambda each: each.varying, "needs one size for each dim, got an array"),
    "sphere": _Feature(lambda each: each.varying and each.uneven, "cannot follow it"),
    "directions": _Feature(lambda each: each.is_mean, "takes directions as plain numbers"),
    "classes": _Feature(lambda each: each.keeps_classes, "would mix their numbers"),
    "window": _Feature(lambda each: each.is_mean and each.gaps is Gaps.AVERAGE, "is no window"),
    "response": _Feature(lambda each: each.same_weights or _is_linear(each), "is not linear"),
    "stream": _Feature(lambda each: not each.needs_whole, "needs its whole axis"),
}


def has(definition: Definition, feature: str) -> bool:
    return bool(FEATURES[feature].is_in(definition))


def named(argument: str, name: Any, feature: str) -> Definition:
    """The filter that a caller names, which must be among those with a feature."""
    known = {each.title: each for each in DEFINITIONS if has(each, feature)}
    return known[checks.choice(argument, name, tuple(known))]


def refusal(definition: Definition, feature: str) -> str:
    """Say that a filter lacks a feature, and how to come nearest to what was wanted."""
    able = [each for each in DEFINITIONS if has(each, feature)]
    means, who, windows = [each for each in able if each.is_mean], definition.title, []
    if definition.statistic is not Statistic.MEAN:
        windows = [each for each in means if has(each, "window")]
        windows = [each for each in windows if has(_with_window(definition, each), feature)]
        if windows or feature in definition.advice:  # it lacks only what its window does
            who = definition.name
    if windows:
        remedy = "give window=" + _either([repr(each.title) for each in windows])
    else:
        warning = "for a mean, " * bool(means and not definition.is_mean)
        remedy = f"{warning}use {_either([each.title for each in means or able])}"
    remedy = definition.advice.get(feature, remedy)
    return f"{who}{definition.form} {FEATURES[feature].lack}; {remedy}"


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def require(definition: Definition, feature: str, error: type[Exception] = ValueError) -> None:
    if not has(definition, feature):
        raise error(refusal(definition, feature))


def advice(definition: Definition | None, general: Mapping[str, str], keyword: str) -> str | None:
    """What to tell a caller who gives a keyword that a function or a method does not take."""
    if definition and keyword in FEATURES and not has(definition, keyword):
        return refusal(definition, keyword)
    return (definition.advice.get(keyword) if definition else None) or general.get(keyword)


def chosen(definition: Definition, keywords: dict[str, Any]) -> tuple[Definition, dict[str, Any]]:
    """The filter that a call runs, with the call's keywords as that filter names them.

    A flag may pick another form of it. A spread runs its ``window``, whose first size is ``size``.
    """
    for flag, form in definition.forms.items():
        if checks.flag(flag, keywords.get(flag, False)):
            return form, keywords
    if definition.statistic is Statistic.MEAN:
        return definition, {**keywords, **definition.fixed}
    window = named("window", keywords.get("window", definition.name), "window")
    if keywords.get("size") is None:
        raise TypeError("size must be given, got None")
    spread, size = _with_window(definition, window), keywords["size"]
    others = {key: value for key, value in keywords.items() if key not in ("window", "size")}
    return spread, {**dict.fromkeys(spread.sizes, size), **others}


@cache
def _with_window(spread: Definition, window: Definition) -> Definition:
    own = {key: getattr(spread, key) for key in ("mode", "is_mean", "statistic", "meaning")}
    if spread.alias:  # it has an operation of its own, and its second array is its only field
        own |= {
            key: getattr(spread, key)
            for key in ("alias", "operation", "fields", "second", "is_ratio")
        }
        own["varying"] = None
    counting = [key for key in spread.options if key != spread.second]
    options = tuple(k for k in spread.options if has(window, "min_count") or k not in counting)
    advice = dict.fromkeys(counting, "give window='box'")
    sizes = dict([next(iter(window.sizes.items()))])
    return replace(window, sizes=sizes, options=options, forms={}, advice=advice, **own)
