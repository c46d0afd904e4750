"""Bad arguments are refused at the call, by a message that names the cause."""

import inspect
import itertools
from functools import partial

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from reference import SIZE_NAME

import smoothx

X = np.arange(24.0).reshape(4, 6)
SIZES = {**SIZE_NAME, "boxconv": "width", "whittaker": "alpha"}


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize("size", [-1, np.nan, np.inf, "wide", None, 2j, True, [1, 2, 3], {"x": 1}])
def test_bad_sizes(name, size, no_compute):
    for x in X, da.from_array(X, 2):
        with no_compute(), pytest.raises((ValueError, TypeError), match=SIZES[name]):
            getattr(smoothx, name)(x, size)


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize("x", [["a", "b"], np.zeros(3, "M8[s]"), np.zeros(3, "m8[s]"), [1, None]])
def test_data_that_is_not_numbers(name, x):
    with pytest.raises(TypeError, match=r"numeric.*got dtype"):
        getattr(smoothx, name)(x, 2)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("expo", {"a": 0.5}, "exactly one of sigma, a and halflife"),
        ("expo", {"sigma": None, "a": 1}, "a must be.*below 1"),
        ("expo", {"sigma": None, "a": -0.1}, "a must be.*-0.1"),
        ("expo", {"sigma": "20ms"}, r"da\.smooth"),
        ("expo", {"sigma": 1e200}, r"sigma must be.*1e\+100"),
        ("expo", {"mode": "edge"}, "got 'edge'.*called 'nearest'"),
        ("expo", {"mode": ["wrap"]}, "mode must be one value or one per axis"),
        ("expo", {"axis": 2}, "axis 2 is out of range"),
        ("expo", {"axis": (0, -2)}, "repeated"),
        ("expo", {"axis": "time"}, "axis must be an integer"),
        ("expo", {"dim": "time"}, "give axis="),
        ("expo", {"cval": np.nan}, "shrink"),
        ("expo", {"cval": 1j}, "cval must be a real number"),
        ("expo", {"min_weight": 0}, "min_weight must be.*1e-06 to 1"),
        ("expo", {"min_weight": 1.5}, "min_weight"),
        ("expo", {"weights": -X}, "weights must be finite and non-negative, got -23"),
        ("expo", {"weights": X * np.nan}, "weight of 0"),
        ("expo", {"weights": np.ones(4)}, r"broadcast.*\(4, 6\).*\(4,\)"),
        ("expo", {"weights": X * 1j}, "weights must be booleans or real"),
        ("expo", {"workers": 0}, "workers"),
        ("expo", {"out": np.empty(6)}, r"out must have the result's shape \(4, 6\)"),
        ("expo", {"out": X.astype(int)}, "out must have the result's dtype float64"),
        ("expo", {"out": X.tolist()}, "out must be a NumPy array"),
        ("expo", {"out": np.broadcast_to(X, X.shape)}, "out must be writable"),
        ("expo", {"x": np.ma.array(X), "out": X.copy()}, "out must be a masked array"),
        ("expo", {"x": da.from_array(X), "out": X.copy()}, "out needs NumPy input"),
        ("expo", {"x": xr.DataArray(X)}, r"da\.smooth\.expo"),
        ("box", {"width": 2.5}, "width must be a whole number unless exact=True"),
        ("box", {"width": 0}, "width"),
        ("box", {"width": 0.9, "exact": True}, "width must be.*from 1"),
        ("box", {"exact": "yes"}, "exact must be True or False"),
        ("box", {"exact": True, "center": False}, "box with exact=True has no trailing form"),
        ("box", {"exact": True, "axis": 0, "positions": [0, 1, 2, 5]}, "exact=True needs even"),
        ("triangle", {"radius": 0.5}, "radius"),
        ("triangle", {"repeat": 0}, "repeat"),
        ("boxconv", {"width": 7}, "width must be from 1 to the axis length 6"),
        ("boxconv", {"axis": (0, 1)}, "one axis"),
        ("spline", {"cutoff": 5}, "exactly one of alpha and cutoff"),
        ("spline", {"alpha": None, "cutoff": 1.9}, "at least two samples"),
        ("spline", {"alpha": None, "cutoff": 5, "spacing": 3}, "at least two samples"),
        ("spline", {"order": 0}, "order"),
        ("spline", {"order": 1.5}, "order must be a whole number"),
        ("spline", {"spacing": 0}, "spacing"),
        ("spline", {"mode": "shrink"}, "whittaker"),
        ("spline", {"weights": X}, "whittaker"),
        ("spline", {"method": "qr"}, "method must be one of 'fft', 'recursive'"),
        ("spline", {"at": [1]}, "one axis"),
        ("spline", {"at": [1], "axis": 0, "mode": "reflect"}, "needs mode='wrap'"),
        ("spline", {"at": [np.nan], "axis": 0}, "at must be finite"),
        ("spline", {"at": X, "axis": 0}, "1-D"),
        ("spline", {"deriv": 4, "axis": 0}, "deriv must be.*0 to 3"),
        ("whittaker", {"order": 13}, "order must be.*1 to 12"),
        ("whittaker", {"periodic": "yes"}, "periodic must be True or False"),
        ("whittaker", {"mode": "wrap"}, "periodic=True"),
        ("whittaker", {"weights": -1}, "weights"),
    ],
)
def test_bad_arguments(name, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(smoothx, name)(**{"x": X, SIZES[name]: 2, **arguments})


@pytest.mark.parametrize("chunks", [-1, 2])
def test_lazy_weights_are_checked_when_they_are_computed(chunks):
    result = smoothx.box(X, 3, weights=da.from_array(-X, chunks))
    with pytest.raises(ValueError, match="weights must be finite and non-negative"):
        result.compute()


def test_unknown_chunk_sizes():
    x = da.arange(10, chunks=3)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        smoothx.expo(x[x > 2], 2)


BULKY = [
    np.arange(6000.0).reshape(20, 300),
    [0.5] * 3000,
    xr.DataArray(np.ones((40, 50)), name="v"),
]
DATA = xr.DataArray(np.arange(48.0).reshape(6, 8), {"t": np.arange(8)}, ["x", "t"])
METHODS = [name for name in dir(DATA.smooth) if not name.startswith("_")]


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("is_method", [False, True])
def test_a_bulky_argument_gets_a_message_of_one_line(name, is_method):
    function = getattr(DATA.smooth, name) if is_method else partial(getattr(smoothx, name), X)
    arguments = list(inspect.signature(function).parameters)
    usual = {arguments[0]: {"convolve": [1], "bandpass": (3, 5), "bandstop": (3, 5)}.get(name, 3)}
    usual = {} if name in ("dip", "gcv", "reml") else usual | ({"q": 1} if "q" in arguments else {})
    usual |= {"dim": "x"} if is_method else {"axis": 0}
    for argument, value in itertools.product(arguments, BULKY):
        if (argument, np.ndim(value)) not in (("at", 1), ("taps", 1)):
            with pytest.raises((ValueError, TypeError)) as caught:
                function(**usual | {argument: value})
                pytest.fail(f"{argument} was accepted")
            message = str(caught.value)
            assert "\n" not in message
            assert len(message) < 300, message
            assert "ambiguous" not in message, argument
