"""Masks, units and laziness survive whatever holds them, or the call says why not."""

import os
import subprocess
import sys

import astropy.units as astropy_units
import dask.array as da
import netCDF4
import numpy as np
import pint_xarray
import pytest
import reference
import sparse
import xarray as xr
from astropy.utils.masked import Masked
from reference import LINEAR, assert_close

import smoothx

ureg = pint_xarray.unit_registry
X = np.array([1.0, 5, 2, 8, 3])
GAPPY = np.ma.masked_equal([1.0, 1, 9, 1, 1], 9)


def test_any_wrapper_keeps_its_mask():
    with netCDF4.Dataset("memory", "w", diskless=True) as file:
        file.createDimension("x", 5)
        file.createVariable("v", "f8", "x")[:] = GAPPY
        for x in file["v"], Masked(GAPPY), [GAPPY], list(GAPPY):
            assert smoothx.box(x, 3).ravel().tolist() == pytest.approx([1, 1, None, 1, 1])
            assert_close(smoothx.box([X], 3, weights=x)[0], [7 / 3, 3, 2, 5.5, 14 / 3])
    result = smoothx.box(Masked(GAPPY.data * astropy_units.km, GAPPY.mask), 3)
    assert (result.unit, result.mask.tolist()) == ("km", GAPPY.mask.tolist())


@pytest.mark.parametrize("name", [*LINEAR, "whittaker", "boxconv"])
def test_quantities_keep_their_unit(name, no_compute):
    function = getattr(smoothx, name)
    expected = function(X, 3)
    assert_close(function(X * astropy_units.km, 3).to_value("m"), 1000 * expected)
    assert_close(function(X * ureg.km, 3).m_as("m"), 1000 * expected)
    for data in xr.DataArray(X), xr.DataArray(X).chunk(2):
        with no_compute():
            result = getattr(data.pint.quantify("km").smooth, name)(3)
        assert (result.chunks is None) == (data.chunks is None)
        assert_close(result.data.m_as("m"), 1000 * expected)


@pytest.mark.parametrize("units", [ureg, astropy_units], ids=["pint", "astropy"])
def test_units_are_converted_or_refused(units):
    expected = reference.smooth("box", X, 3, mode="constant", cval=2) * units.km
    out = np.empty(5) * units.km
    assert smoothx.box(X * units.km, 3, mode="constant", cval=2000 * units.m, out=out) is out
    assert np.allclose(out, expected)
    blocks = smoothx.stream([X[:2] * units.km, 1000 * X[2:] * units.m], "box", width=3)
    assert np.allclose(np.concatenate(list(blocks)), reference.smooth("box", X, 3) * units.km)

    trace = xr.DataArray(X, {"x": ("x", 1000 * np.arange(5), {"units": "m"})})
    assert_close(trace.smooth.box(3 * units.km), reference.smooth("box", X, 3))
    assert_close(trace.smooth.spline(1, at=[1.5] * units.km), smoothx.spline(X, 1, at=[1.5]))
    slope = trace.copy(data=X * units.K).smooth.spline(1, deriv=1, units="coord")
    assert np.allclose(slope.data, smoothx.spline(X, 1, spacing=1000, deriv=1) * units.K / units.m)
    for call in [
        lambda: smoothx.box(X, 3 * units.km),
        lambda: smoothx.spline(X, 1, at=X * units.km),
        lambda: smoothx.box(X * units.km, 3, out=np.empty(5)),
        lambda: smoothx.box(X, 3, cval=1 * units.km),
        lambda: trace.smooth.box(3 * units.s),
        lambda: trace.drop_attrs().smooth.box(3 * units.km),
    ]:
        with pytest.raises((TypeError, ValueError), match=r"unit|plain"):
            call()


class Deferred:
    """Stands for a lazy array of another library, such as cubed's."""

    shape, dtype, compute = (5,), X.dtype, None

    def __array__(self, *args, **kwargs):
        pytest.fail("it was computed")


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: smoothx.box(Deferred(), 3), "compute it first"),
        (lambda: smoothx.box(X, 3, weights=Deferred()), "compute it first"),
        (lambda: smoothx.box([da.ones(5)], 3), "one Dask array"),
        (lambda: smoothx.box(X, da.full((), 3)), "compute it first"),
        (lambda: smoothx.spline(X, 3, at=da.ones(2)), "compute it first"),
        (lambda: smoothx.box(X * astropy_units.km, 3, weights=da.ones(5)), "astropy"),
        (lambda: smoothx.expo(X * astropy_units.km, da.ones(5)), "astropy"),
        (
            lambda: xr.DataArray(X * astropy_units.km).smooth.std(3, weights=da.ones(5)),
            "astropy",
        ),
        (lambda: smoothx.box(sparse.COO(X), 3), "todense"),
        (lambda: smoothx.box(da.from_array(X, 2).map_blocks(sparse.COO), 3), "todense"),
    ],
)
def test_what_cannot_stay_lazy_is_refused(call, remedy, no_compute):
    with no_compute(), pytest.raises(TypeError, match=remedy):
        call()


def test_nothing_optional_is_imported():
    script = """
import sys, smoothx
smoothx.expo([1, 2], 2)
assert not {"pint", "astropy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_query_planning_is_refused():
    script = """
import sys, dask.array as da, pytest, smoothx
if not hasattr(da.ones(5), "expr"):
    sys.exit(77)
with pytest.raises(TypeError, match="query-planning"):
    smoothx.expo(da.ones(5, chunks=2), 2)
"""
    env = {**os.environ, "DASK_ARRAY__QUERY_PLANNING": "True"}
    status = subprocess.run([sys.executable, "-c", script], env=env).returncode
    if status == 77:
        pytest.skip("this Dask has no query planning for arrays")
    assert status == 0


def test_memory_shared_by_any_route(tmp_path):
    x = np.array([1, 2, np.nan, 4, 5, 9])
    expected = reference.smooth("box", x, 3)
    out = x.copy()
    view = out.view()
    view.flags.writeable = False
    assert_close(smoothx.box(view, 3, out=out), expected)
    for shift in 0, 1:
        np.r_[x, 0].tofile(tmp_path / "x")
        source = np.memmap(tmp_path / "x", float, "r", shape=6)
        out = np.memmap(tmp_path / "x", float, "r+", offset=8 * shift, shape=6)
        assert_close(smoothx.box(source, 3, out=out), expected)
