"""The methods: dims by name, weights, Datasets and metadata."""

import builtins
import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from reference import LINEAR, assert_close

import smoothx
from smoothx._calls.catalogue import DEFINITIONS

FILTERS = [*LINEAR, "whittaker", "boxconv"]


@pytest.fixture
def cube(rng):
    coords = {
        "x": ("x", 10 * np.arange(6), {"units": "m"}),
        "time": ("time", 4.0 * np.arange(20), {"units": "ms"}),
        "east": (("x", "y"), rng.random((6, 5))),
        "survey": "north",
    }
    values = rng.normal(size=(6, 5, 20))
    return xr.DataArray(values, coords, ("x", "y", "time"), "amplitude", {"units": "Pa"})


@pytest.mark.parametrize("name", LINEAR)
def test_dims_by_name(name, cube):
    method, x = getattr(cube.smooth, name), cube.values
    assert_close(method(3), reference.smooth(name, x, 3))
    assert_close(method(3, "y"), reference.smooth(name, x, 3, 1))
    assert_close(method(3, ["time", "x"]), reference.smooth(name, x, 3, [2, 0]))
    result = method({"time": 5, "x": 2}, mode={"time": "constant"}, cval=2)
    default = "wrap" if name == "spline" else "nearest"
    assert_close(result, reference.smooth(name, x, [5, 2], [2, 0], ["constant", default], 2))


@pytest.mark.parametrize("name", FILTERS)
def test_lazy_stays_lazy_and_keeps_its_metadata(name, cube, no_compute):
    lazy = cube.chunk(time=7, x=4)
    with no_compute():
        result = getattr(lazy.smooth, name)(3, "time")
        assert getattr(lazy.to_dataset().smooth, name)(3, "time").amplitude.chunks == result.chunks
    assert_close(result, getattr(smoothx, name)(cube.values, 3, 2))
    if name == "boxconv":
        assert result.chunks[2] == (7, 7, 8)
        result = result.isel(time=slice(1, -1))
    else:
        assert result.chunks == lazy.chunks
    xr.testing.assert_identical(result.copy(data=cube.values), cube)


def test_indexes_and_the_lack_of_a_name_are_kept(cube):
    stacked = cube.drop_vars("east").stack(trace=["x", "y"]).rename(None)
    for dim in "time", "trace":
        result = stacked.smooth.expo(2, dim)
        xr.testing.assert_identical(result.copy(data=stacked.values), stacked)
        assert result.indexes["trace"].equals(stacked.indexes["trace"])
    assert stacked.chunk().smooth.expo(2).name is None
    assert_close(cube.x.smooth.box(3), reference.smooth("box", cube.x, 3))


def test_nullable_integers():
    ds = xr.Dataset({"count": ("t", pd.array([1, None, 3, 5], "Int64"))})
    assert_close(ds.smooth.box(3, np.array(["t"]))["count"], [1, np.nan, 4, 13 / 3])


def test_keep_attrs(cube):
    assert cube.smooth.expo(1, keep_attrs=False).attrs == {}
    with xr.set_options(keep_attrs=False):
        assert cube.smooth.expo(1).attrs == {}
        assert cube.smooth.expo(1).time.attrs == {"units": "ms"}
        assert cube.smooth.expo(1, keep_attrs=True).attrs == cube.attrs
    result = cube.smooth.expo(1)
    result.attrs["units"] = result.time.attrs["units"] = "changed"
    assert (cube.attrs["units"], cube.time.attrs["units"]) == ("Pa", "ms")


def test_weights_are_broadcast_by_name(cube, rng, no_compute):
    weights = xr.DataArray(rng.random((5, 6)), {"x": cube.x}, ("y", "x"))
    expected = reference.smooth("expo", cube, 2, weights=weights.values.T[..., None])
    assert_close(cube.smooth.expo(2, weights=weights), expected)
    for data in cube, cube.chunk(x=4, time=9):
        with no_compute():
            result = data.smooth.expo(2, weights=weights.chunk(y=2))
        assert_close(result, expected)


@pytest.mark.parametrize("width", [1, 4, 7])
def test_shrink_is_rolling(cube, width):
    cube = cube.where(cube < 1.5)
    for min_weight, min_periods in (1, None), (1e-6, 1):
        result = cube.smooth.box(width, "time", mode="shrink", min_weight=min_weight)
        assert_close(result, cube.rolling(time=width, center=True, min_periods=min_periods).mean())


def test_a_dataset_smooths_its_numeric_variables_only(cube):
    ds = cube.assign_attrs(grid_mapping="crs").to_dataset().assign_attrs(title="survey")
    ds["fold"] = cube.isel(time=0, drop=True).round().astype("i4")
    ds["gain"] = cube.y**2
    ds["live"] = ds.fold > 0
    ds["shot"] = "x", np.arange(6).astype("M8[D]").astype("M8[ns]")
    ds["line"] = "x", list("abcdef")
    ds["edges"] = ("x", "side"), np.c_[cube.x - 5, cube.x + 5]
    ds["crs"] = 0
    ds.x.attrs["bounds"] = "edges"

    result = ds.smooth.box({"x": 3, "time": 5})
    assert_close(result.amplitude, reference.smooth("box", cube, [3, 5], [0, 2]))
    assert_close(result.fold, reference.smooth("box", ds.fold, 3, 0))
    assert list(result) == list(ds)
    xr.testing.assert_identical(*(d.drop_vars(["amplitude", "fold"]) for d in (result, ds)))
    xr.testing.assert_identical(ds.smooth.box(3).edges, ds.edges)


def test_harmless_encoding_is_kept(cube):
    cube.encoding = {"zlib": True, "_FillValue": -9.0, "dtype": "f8", "chunksizes": (1, 1, 1)}
    assert cube.smooth.expo(1).encoding == {"zlib": True, "_FillValue": -9.0, "dtype": "f8"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: a.smooth.expo(2, "tiem"), r"among \('x', 'y', 'time'\), got 'tiem'"),
        (lambda a: a.smooth.expo(2, 0), "dim must name dims"),
        (lambda a: a.smooth.expo({"tiem": 2}), "sigma must name dims"),
        (lambda a: a.smooth.expo({"x": 2}, "y"), "dim must be left out or match"),
        (lambda a: a.smooth.expo(2, ["x", "x"]), "repeated"),
        (lambda a: a.smooth.expo([2, 3], ["x", "y"]), "mapping from dim"),
        (lambda a: a.smooth.expo(2, axis=0), "dim='time'"),
        (lambda a: a.smooth.box(time=3), "no time=: its arguments are width, dim,"),
        (lambda a: a.smooth.expo(2, mode="edge"), "called 'nearest'"),
        (lambda a: a.smooth.expo(2, mode={"z": "wrap"}), "mode must name dims"),
        (lambda a: a.smooth.expo(2, units="coords"), "units must be one of 'samples', 'coord'"),
        (lambda a: a.smooth.expo(), "exactly one of sigma, a and halflife"),
        (lambda a: a.smooth.expo(-1), "sigma"),
        (lambda a: a.smooth.expo(2, weights=np.ones(20)), "weights must be a DataArray"),
        (lambda a: a.smooth.expo(2, weights=xr.DataArray([1, 1], dims="z")), "weights must have"),
        (lambda a: a.smooth.expo(2, weights=a.east[::-1]), "labels along 'x'"),
        (lambda a: a.astype(str).smooth.expo(2), "numeric"),
        (lambda a: a.smooth.spline("20ms", "time"), "cutoff="),
        (lambda a: a.smooth.whittaker(2), "one dim"),
        (lambda a: a.smooth.boxconv(2), "one dim"),
        (lambda a: a.smooth.boxconv(7, "x"), "width"),
        (lambda a: a.smooth.spline(2, at=[1]), "one dim"),
        (lambda a: a.to_dataset().smooth.gcv("x"), "needs a DataArray"),
        (lambda a: (a > 0).to_dataset().smooth.expo(-1, "x"), "sigma"),
    ],
)
def test_mistakes_say_what_to_type(call, message, cube):
    with pytest.raises((ValueError, TypeError), match=message):
        call(cube)


def test_every_public_name_explains_itself(cube):
    methods = [name for name in dir(cube.smooth) if not name.startswith("_")]
    assert set(methods) == {"gcv", "reml", "dip", "gradient", *(each.title for each in DEFINITIONS)}
    assert all(f".{name}(" in repr(cube.smooth) for name in methods)
    functions = [name for name in dir(smoothx) if not name.startswith("_")]
    assert [name for name in functions if not hasattr(builtins, name)] == smoothx.__all__
    public = [getattr(smoothx, name) for name in functions]
    for function in public + [getattr(cube.smooth, name) for name in methods]:
        listed = inspect.getdoc(function).split("----------\n")[1].split("\n\nReturns")[0]
        names = [line.split()[0].lstrip("*") for line in listed.splitlines() if line[0] != " "]
        assert names == list(inspect.signature(function).parameters), function


def test_replacing_another_librarys_accessor_gives_xarrays_warning():
    script = """
import warnings, xarray as xr
xr.register_dataset_accessor("smooth")(object)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    import smoothx
print(*(each.category.__name__ for each in caught if "'smooth'" in str(each.message)))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["AccessorRegistrationWarning"]
