"""What a size is in, which coordinate it is measured along, and advice that can be followed."""

import sys
import warnings

import astropy.units as astropy_units
import numpy as np
import pandas as pd
import pint_xarray
import pyproj
import pytest
import xarray as xr
from reference import assert_close

import smoothx

ureg = pint_xarray.unit_registry
VALUES = np.random.default_rng(1).normal(size=40)
COUNT = np.arange(40)


def along(labels, units=None, name="x", values=VALUES, **attrs):
    attrs |= {} if units is None else {"units": units}
    return xr.DataArray(values, {name: (name, labels, attrs)}, name)


@pytest.mark.parametrize(
    ("units", "step", "size"),
    [
        ("hPa", 20, "60hPa"),
        ("Pa", 2000, "60 hPa"),
        ("millibars", 20, 6000 * ureg.Pa),
        ("decibar", 2, "6dbar"),
        ("degrees_east", 2, "6deg"),
        ("degrees_north", 2, "6°"),
        ("degree", 2, 6 * ureg.degree),
        ("radians", np.deg2rad(2), 6 * astropy_units.deg),
        ("nm", 10, "0.03um"),
        ("yd", 1, "9ft"),
        ("F", 0.5, "18in"),
        ("US survey foot", 3937, "3600m"),
        ("days after 1990-01-01", 2, "6D"),
        ("K", 1, ureg.Quantity(3, "degC")),
        ("K", 1, 3 * astropy_units.deg_C),
        ("degC", 1, 3 * ureg.K),
        ("degF", 1.8, ureg.Quantity(3, "degC")),
        ("degree_Celsius", 1, "3K"),
        ("kg m-3", 0.1, "0.3 kg m-3"),
        ("Hz", 0.5, "1.5Hz"),
        ("Hz", 500, 1.5 * ureg.kHz),
    ],
)
def test_a_size_of_three_steps(units, step, size):
    assert_close(along(step * COUNT, units).smooth.expo(size), smoothx.expo(VALUES, 3))


def test_parts_of_dates_have_their_unit():
    days = pd.date_range("2001", "2010-12-31", name="time")
    record = pd.Series(np.random.default_rng(0).normal(size=len(days)), days).to_xarray()
    for part, size, count in ("dayofyear", "31D", 31), ("month", "3M", 3), ("year", "3Y", 3):
        means = record.groupby(f"time.{part}").mean()
        expected = smoothx.box(means.values, count, mode="wrap")
        assert_close(means.smooth.box(size, mode="wrap"), expected)
    with pytest.raises(ValueError, match="no units attribute"):
        along(200101 + COUNT, name="month").smooth.box("3M")


@pytest.mark.parametrize("size", ["20ms", "3D", "1Y"])
def test_a_depth_in_M_is_not_in_months(size):
    with pytest.raises(ValueError, match="does not fit 'DEPTH'"):
        along(0.1524 * COUNT, "M", "DEPTH").smooth.box(size)


def test_a_size_in_M_on_a_depth_in_M():
    log = along(0.5 * COUNT, "M", "DEPTH")
    for result in log.smooth.expo("2M"), log.smooth.expo(2, units="M"), log.smooth.expo("2m"):
        assert_close(result, smoothx.expo(VALUES, 4))


@pytest.mark.parametrize(
    ("spelling", "unit"), [("M", "m"), ("F", "ft"), ("db", "dbar"), ("H", "h")]
)
def test_a_derivative_is_by_the_unit_that_was_meant(spelling, unit):
    data = along(COUNT, spelling, "depth").assign_attrs(units="K")
    assert data.smooth.spline(1, deriv=1, units="coord").units == f"K/{unit}"
    slope = (
        data.drop_attrs(deep=False)
        .copy(data=VALUES * ureg.K)
        .smooth.spline(1, deriv=1, units="coord")
    )
    assert slope.data.units == ureg.Unit(f"K/{unit}")


def test_M_is_months_only_to_a_size_in_months():
    assert_close(along(COUNT, "M").smooth.expo("1Y"), smoothx.expo(VALUES, 12))
    with pytest.raises(ValueError, match="does not fit"):
        along(COUNT, "M").smooth.box("20ms")


def test_units_says_what_plain_sizes_are_in():
    data, sigma = along(500.0 * COUNT, "m"), xr.DataArray(1 + COUNT / 40, dims="x")
    assert_close(data.smooth.expo(2, units="km"), smoothx.expo(VALUES, 4))
    assert_close(data.smooth.expo("1500m", units="km"), smoothx.expo(VALUES, 3))
    assert_close(
        data.smooth.gaussian(sigma, units="km"), smoothx.gaussian(VALUES, 2 * sigma.values)
    )
    assert_close(data.smooth.spline(3, units="km"), smoothx.spline(VALUES, 3, spacing=0.5))
    assert data.smooth.gcv(units="km") == pytest.approx(smoothx.gcv(VALUES, spacing=0.5))
    uneven = along(100.0 * COUNT**2, "m").smooth.whittaker(3, units="km")
    assert_close(uneven, smoothx.whittaker(VALUES, 3, positions=COUNT**2 / 10))
    blocks = smoothx.stream([data[:9], data[9:]], "box", width=2.5, units="km")
    assert_close(xr.concat(blocks, "x"), smoothx.box(VALUES, 5))
    daily = along(pd.date_range("2001", periods=40))
    assert_close(daily.smooth.box(120, units="h"), smoothx.box(VALUES, 5))
    with pytest.raises(ValueError, match="does not fit"):
        data.smooth.expo(2, units="s")


@pytest.mark.parametrize("dims", [(), ("x",)])
def test_a_sigma_whose_attribute_disagrees_gets_a_warning(dims):
    data = along(500.0 * COUNT, "m")
    sigma = xr.DataArray(np.full((40,) * len(dims), 2.0), dims=dims, attrs={"units": "km"})
    for units, samples in ("samples", 2), ("coord", 2 / 500):
        with pytest.warns(UserWarning, match="give units='km'") as caught:
            assert_close(data.smooth.expo(sigma, units=units), smoothx.expo(VALUES, samples))
        assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert_close(data.smooth.expo(sigma, units="km"), smoothx.expo(VALUES, 4))
        assert_close(data.smooth.expo(sigma.drop_attrs()), smoothx.expo(VALUES, 2))
        data.smooth.expo(sigma.assign_attrs(units="metres"), units="coord")


def test_a_unit_on_an_index():
    angles = np.linspace(0, 2 * np.pi, 41)
    data = along(angles, "rad", "lon", np.r_[VALUES, VALUES[0]]).pint.quantify()
    once = smoothx.box(VALUES, 3, mode="wrap")
    assert_close(data.smooth.box(3, mode="wrap", weights=data * 0 + 1), np.r_[once, once[0]])
    assert_close(data.smooth.box("27deg", mode="wrap")[:-1], once)
    assert_close(data.smooth.spline(2)[:-1], smoothx.spline(VALUES, 2))
    assert_close(data.smooth.spline(2, at=[np.pi / 2]), smoothx.spline(VALUES, 2)[[10]])
    assert data.smooth.boxconv(3).lon.units == "radian"
    ring = data.assign_coords(lat=0.0).smooth.expo(f"{6371 * np.pi / 10}km")
    assert_close(ring[:-1], smoothx.expo(VALUES, 2, mode="wrap"))
    with pytest.raises(ValueError, match="labels along 'lon'"):
        data.smooth.box(3, weights=along(angles + 1, "rad", "lon", np.ones(41)).pint.quantify())


def test_an_index_of_points_in_the_plane(rng):
    places = {name: (("y", "x"), rng.random((5, 8))) for name in ("east", "north")}
    data = xr.DataArray(VALUES.reshape(5, 8), places, ["y", "x"])
    data = data.set_xindex(("east", "north"), xr.indexes.NDPointIndex)
    result = data.smooth.box(3, mode="wrap", weights=abs(data))
    assert_close(result, smoothx.box(data.values, 3, mode="wrap", weights=abs(data.values)))
    assert_close(data.smooth.spline(2), smoothx.spline(data.values, 2))
    assert isinstance(result.xindexes["east"], xr.indexes.NDPointIndex)


def test_any_1d_coordinate_stands_for_its_dim():
    metres = COUNT**1.5
    places = {"distance": ("ping", metres, {"units": "m"}), "range": ("ping", 2.0 * COUNT)}
    data = xr.DataArray(VALUES, places | {"ping": COUNT}, "ping", "depth")
    expected = smoothx.box(VALUES, 25, positions=metres, mode="reflect")
    lazy = data.chunk(9)
    with pytest.raises(ValueError, match=r"da\['distance'\]\.load\(\)"):
        lazy.smooth.box("25m", "distance")
    lazy["distance"].load()
    tree = xr.DataTree.from_dict({"a": data.to_dataset(), "b": xr.Dataset({"v": ("z", [1.0])})})
    blocks = smoothx.stream(
        [data[:9], data[9:]], "box", dim="distance", width="25m", mode="reflect"
    )
    for result in (
        data.smooth.box("25m", "distance", mode="reflect"),
        lazy.smooth.box({"distance": "25m"}, "ping", mode={"distance": "reflect"}),
        tree.smooth.box("25m", "distance", mode="reflect")["a/depth"],
        xr.concat(blocks, "ping"),
    ):
        assert_close(result, expected)
        xr.testing.assert_identical(result.copy(data=VALUES).compute(), data)
    assert_close(data.smooth.box(3, "distance"), smoothx.box(VALUES, 3))
    at = data.smooth.spline(2, "range", at=[5.0])
    assert_close(at, smoothx.spline(VALUES, 2, at=[2.5]))
    assert (at.dims, at["range"].values) == (("ping",), 5)
    with pytest.raises(ValueError, match="repeated"):
        data.smooth.box(3, ["distance", "ping"])
    with pytest.raises(ValueError, match=r"name one of its coordinates \['distance', 'range'\]"):
        data.drop_vars("ping").smooth.box("25m")
    with pytest.raises(ValueError, match=r"set_coords\('distance'\)"):
        data.reset_coords().smooth.box("25m", "distance")


def test_a_coordinate_stands_for_a_lateral_dim(rng):
    line = xr.DataArray(rng.normal(size=(9, 30)), dims=["cdp", "z"])
    line = line.assign_coords(offset=("cdp", 25 * np.arange(9), {"units": "m"}), twt=line.z)
    result = line.smooth.along_dip("50m", "offset", vertical="twt")
    assert_close(result, smoothx.along_dip(line.values, 2))


def raster(crs, step):
    grid = {"y": step * np.arange(5)[::-1], "x": step * np.arange(8)}
    mapping = xr.Variable((), 0, {"crs_wkt": pyproj.CRS(crs).to_wkt()})
    return xr.DataArray(VALUES.reshape(5, 8), grid | {"spatial_ref": mapping}, ["y", "x"])


@pytest.mark.parametrize(("crs", "step"), [("EPSG:32615", 15), ("EPSG:2263", 15 * 3937 / 1200)])
def test_a_projection_gives_x_and_y_their_unit(crs, step):
    data = raster(crs, step)
    expected = smoothx.gaussian(data.values, 2)
    assert_close(data.smooth.gaussian("30m"), expected)
    assert_close(data.to_dataset(name="v").reset_coords().smooth.gaussian("30m").v, expected)
    assert data.smooth.gaussian("30m").x.attrs == {}
    with pytest.raises(ValueError, match="no units attribute"):
        data.rename(y="band").smooth.gaussian("30m", "band")


def test_a_geographic_raster_lies_on_the_sphere():
    data = raster("EPSG:4326", 10.0)
    expected = data.rename(x="lon", y="lat").smooth.gaussian("900km")
    assert_close(data.smooth.gaussian("900km"), expected)
    ring = data.assign_coords(x=np.linspace(0, 360, 8)).smooth.box(3, "x", mode="wrap")
    assert_close(ring[:, :-1], smoothx.box(data.values[:, :-1], 3, 1, mode="wrap"))


def test_a_projection_that_cannot_be_read(monkeypatch):
    data = raster("EPSG:32615", 15)
    with pytest.raises(ValueError, match="pyproj cannot read"):
        data.assign_coords(spatial_ref=xr.Variable((), 0, {"crs_wkt": "?"})).smooth.box("30m", "x")
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(ValueError, match="needs pyproj"):
        data.smooth.gaussian("30m")
    assert_close(data.smooth.gaussian(30, units="coord"), smoothx.gaussian(data.values, 2))
    data.x.attrs["units"] = "m"
    assert_close(data.smooth.gaussian("30m", "x"), smoothx.gaussian(data.values, 2, 1))


def test_advice_for_line_numbers_guesses_no_unit():
    data = along(100 + COUNT, name="iline")  # the lines are 25 m apart
    with pytest.raises(ValueError, match=r"if they only count.*in samples") as caught:
        data.smooth.expo("200m")
    assert "'m'" not in str(caught.value)
    assert_close(data.smooth.expo(200 / 25), along(25 * COUNT, "m").smooth.expo("200m").values)


def test_advice_for_a_stream_on_the_sphere():
    data = along(COUNT, "degrees_north", "lat")
    blocks = [data[:20], data[20:]]
    with pytest.raises(ValueError, match=r"join the blocks with xr\.concat"):
        list(smoothx.stream(blocks, "gaussian", sigma="300km"))
    cosine, apart = np.cos(np.deg2rad(COUNT)), np.deg2rad(COUNT[:, None] - COUNT) * 6371
    weights = np.exp(-((apart / 300) ** 2) / 2) * cosine
    result = xr.concat(blocks, "lat").smooth.gaussian("300km", mode="shrink")
    assert_close(result, weights @ VALUES / weights.sum(1), VALUES, 1e-4)


def test_advice_for_gcv_with_gaps(rng):
    whole = np.sin(2 * np.pi * np.arange(1000) / 50) + rng.normal(0, 0.3, 1000)
    gappy = np.where(np.arange(1000) == 800, np.nan, whole)
    with pytest.raises(ValueError, match="a stretch that has none"):
        smoothx.gcv(gappy)
    assert smoothx.gcv(gappy[:800]) == pytest.approx(smoothx.gcv(whole), rel=0.3)


def test_spreads_and_derivatives_of_celsius_are_differences():
    x = ureg.Quantity(VALUES, "degC")
    data = xr.DataArray(x, dims="t")
    for name, arguments in ("rms", {"size": 3}), ("spline", {"alpha": 1, "deriv": 1}):
        expected = getattr(smoothx, name)(VALUES, **arguments)
        assert_close(getattr(smoothx, name)(x, **arguments).m_as("K"), expected)
        assert_close(getattr(data.smooth, name)(**arguments).data.m_as("K"), expected)
    assert smoothx.std(VALUES * astropy_units.deg_C, 3).unit == astropy_units.K
    assert smoothx.spline(x, 1, deriv=0).units == ureg.degC


def test_a_derivative_along_dates_has_no_false_unit():
    months = pd.date_range("2001", periods=40, freq="MS")
    co2 = along(months, name="time").assign_attrs(units="ppm")
    by_sample = co2.smooth.spline(cutoff="1Y", deriv=1)
    assert "units" not in by_sample.attrs
    yearly = co2.smooth.spline(cutoff="1Y", deriv=1, units="Y")
    assert yearly.units == "ppm/year"
    assert_close(yearly, 12 * by_sample.values)
