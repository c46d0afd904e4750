"""A result's name is the same in every process, and changes with every argument.

Dask computes one result for two of the same name. The arguments come from the signatures, so a
new one fails here until it has values to try.
"""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pytest

import smoothx

SHAPE = (80, 80, 4)
SPLIT = (40, 40, 4)  # too thick to be grouped into one block
RAMP = np.linspace(0.1, 1, 25_600).reshape(SHAPE)
SIGMAS = [2, 2.000001, RAMP, 2 * RAMP, da.from_array(RAMP + 1, 30)]
# The values to try for each argument. The first is used while a required one is not on trial.
VALUES = {
    "sigma": SIGMAS,
    "size": [3, 5],
    "step": [2, 3],
    "obstacles": [None, RAMP > 0.5, RAMP > 0.6],
    "y": [RAMP, RAMP**2],
    "taps": [[1, 2, 3], [3, 2, 1], [2, 4, 6], [1, -2, 3]],
    "exact": [False, True],
    "width": [3, 5],
    "radius": [2, 2.5],
    "alpha": [2, 2.000001],
    "a": [0.3, 0.4],
    "cutoff": [4, 5],
    "axis": [0, 1],
    "vertical": [1, 2],
    "center": [True, False],
    "positions": [None, np.arange(80) ** 2, np.arange(80) ** 2 + (np.arange(80) == 3)],
    "mode": ["wrap", "nearest", "constant", "reflect", "mirror"],
    "cval": [0, 1],
    "weights": [None, RAMP, RAMP[0], RAMP > 0.5, da.from_array(RAMP[::-1], 30)],
    "min_weight": [None, 0.5, 0.6],
    "min_count": [None, 1, 2],
    "ddof": [0, 1],
    "halflife": [2, 3],
    "q": [0.2, 0.3],
    "threshold": [2, 3],
    "floor": [0, 1],
    "replace": ["median", "nan"],
    "band": [(4, 8), (4, 9)],
    "fs": [None, 50, 60],
    "robust": [False, True],
    "envelope": [None, 0.9, 0.8],
    "max_gap": [None, 2, 3],
    "extrapolate": [True, False],
    "steps": [16, 8],
    "repeat": [1, 2],
    "window": ["box", "expo", "gaussian", "triangle"],
    "order": [2, 3],
    "spacing": [1, 2],
    "at": [None, [1], [2]],
    "deriv": [0, 1],
    "method": ["fft", "recursive"],
    "periodic": [False, True],
    "dip": [None, RAMP, -RAMP],
    "keep_faults": [False, True],
    "mute": [False, True],
}
OWN_VALUES = {
    ("along_dip", "sigma"): SIGMAS[:2],
    ("along_dip", "axis"): [0, 1, [0, 1], [1, 0]],
    ("semblance", "sigma"): SIGMAS[:2],
    ("semblance", "window"): [4, 5],
    ("dip", "sigma"): [2, 3, [2, 3], [3, 2]],
    ("whittaker", "alpha"): [2, 2.000001, "reml", RAMP[:1], 2 * RAMP[:1]],
    ("diffuse", "spacing"): [None, 2, RAMP, 2 * RAMP],
    ("gradient", "sigma"): SIGMAS[:2],
    ("savgol", "width"): [5, 7],
    ("expo", "axis"): [0, 1, [0, 1]],
}
# What an argument needs of the others if it is to matter.
BESIDE = {"cval": {"mode": "constant"}, "a": {"sigma": None}, "cutoff": {"alpha": None}}
BESIDE |= {"exact": {"width": 4}, "halflife": {"sigma": None}}
REQUIRED = {"quantile": {"q": 0.1}, "corr": {"size": 3}}
CHANGE_NO_VALUE = {"out", "workers"}
NOT_LAZY = {"gcv"}


def parameters(name):
    return list(inspect.signature(getattr(smoothx, name)).parameters)


FUNCTIONS = [name for name in [*smoothx.__all__, "sum", "min", "max"] if parameters(name)[0] == "x"]
FUNCTIONS = [name for name in FUNCTIONS if name not in NOT_LAZY]


def names(function, chunks):
    """For each argument, the names of the results as it goes through its values."""
    x, (_, *arguments) = da.ones(SHAPE, chunks=chunks), parameters(function)

    def values(argument):
        return OWN_VALUES.get((function, argument)) or VALUES[argument]

    def name(x=x, **given):
        usual = {"axis": 0, arguments[0]: values(arguments[0])[0], **REQUIRED.get(function, {})}
        given = {key: value for key, value in given.items() if key in arguments}
        result = getattr(smoothx, function)(x, **usual | given)
        return (result[0] if isinstance(result, tuple) else result).name

    found = {"x": [name(), name(x=x + 1), name(x=x.astype("f4"))]}
    for each in (each for each in arguments if each not in CHANGE_NO_VALUE):
        found[each] = [name(**BESIDE.get(each, {}), **{each: value}) for value in values(each)]
    return found


def every_name():
    found = (names(function, chunks) for function in FUNCTIONS for chunks in (SPLIT, -1))
    return [name for each in found for own in each.values() for name in own]


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("chunks", [SPLIT, -1])
def test_every_argument_changes_the_name(function, chunks):
    found = names(function, chunks)
    if chunks != -1:  # on chunks this thin, both methods are the recursion
        found.pop("method", None)
    assert [argument for argument, own in found.items() if len(set(own)) < len(own)] == []


def test_the_order_of_passes_that_do_not_commute_changes_the_name():
    x = da.ones(SHAPE, chunks=SPLIT)
    assert smoothx.expo(x, RAMP, [0, 1]).name != smoothx.expo(x, RAMP, [1, 0]).name


def test_functions_have_names_of_their_own():
    plain = [names(function, SPLIT)["x"][0] for function in FUNCTIONS]
    assert len(set(plain)) == len(plain)


def test_names_are_the_same_in_every_process():
    script = "import test_names; print(*test_names.every_name())"
    command, folder = [sys.executable, "-c", script], Path(__file__).parent
    settings = (os.environ | {"PYTHONHASHSEED": seed} for seed in "12")
    first, second = (subprocess.check_output(command, cwd=folder, env=each) for each in settings)
    assert first.split() == second.split() != []
