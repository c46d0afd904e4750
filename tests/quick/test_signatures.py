"""A program written against a release keeps working: signatures may only gain keywords."""

import inspect
from pathlib import Path

import pytest
import xarray as xr

import smoothx

RELEASED = Path(__file__).with_name("released_signatures.txt").read_text().splitlines()
NAMES = [line.partition("(")[0] for line in RELEASED]
ACCESSOR = xr.DataArray([0.0]).smooth


def parameters(function):
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


@pytest.mark.parametrize("line", RELEASED, ids=NAMES)
def test_a_released_signature_only_gains_optional_keywords(line):
    name, _, arguments = line.partition("(")
    owner = ACCESSOR if name.startswith("smooth.") else smoothx
    now = parameters(getattr(owner, name.removeprefix("smooth.")))
    released = parameters(eval(f"lambda {arguments[:-1]}: None"))
    assert [each for each in now if each in released] == released
    for _, kind, default in (each for each in now if each not in released):
        assert kind is inspect.Parameter.KEYWORD_ONLY
        assert default is not inspect.Parameter.empty


def test_every_public_name_is_listed():
    methods = [f"smooth.{name}" for name in dir(ACCESSOR) if not name.startswith("_")]
    assert sorted(NAMES) == sorted([*smoothx.__all__, "sum", "min", "max", *methods])
