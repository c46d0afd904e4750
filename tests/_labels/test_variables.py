"""Variables that are not plain measurements: codes, directions, flags and packed numbers."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from reference import AVERAGES, accuracy, assert_close

import smoothx

CODES = np.array([0, 4, 0, 1])


def read_back(data, path):
    data.to_dataset(name="v").to_netcdf(path)
    return xr.load_dataset(path).v


@pytest.mark.parametrize(
    ("name", "dtype", "attrs", "is_data"),
    [
        ("qc_pres", "i4", {}, False),
        ("TEMP_QC", "i1", {}, False),
        ("tempQC", "i1", {}, False),
        ("tp", "f4", {"long_name": "total for day YYYY-MM-DD", "units": "mm"}, True),
        ("checks", "f4", {"bit_1_description": "missing"}, False),
        ("counts", "i2", {}, False),  # named below as ancillary
        ("error", "f4", {}, True),  # likewise
        ("hyam", "f8", {}, False),  # named below as a term of the formula
        ("land", "f4", {"standard_name": "land_binary_mask"}, False),
        ("tmask", "i1", {}, False),
        ("slt", "f4", {"long_name": "Soil type"}, False),
        ("soil", "i2", {"standard_name": "soil_type"}, False),
        ("date", "i4", {"long_name": "current date (YYYYMMDD)"}, False),
        ("day", "f8", {"units": "day as %Y%m%d.%f"}, False),
        ("cdp_x", "f8", {}, False),
        ("qc", "f4", {"long_name": "cloud water"}, True),
        ("fold", "i4", {}, True),
    ],
)
def test_what_a_dataset_takes_for_data(name, dtype, attrs, is_data):
    pointers = {"ancillary_variables": "counts error", "formula_terms": "a: hyam fold: p0"}
    ds = xr.Dataset({"v": ("x", 1.0 * CODES, pointers), name: ("x", CODES.astype(dtype), attrs)})
    result = ds.smooth.box(3)
    assert_close(result.v, smoothx.box(CODES, 3))
    assert result[name].identical(ds[name]) != is_data
    assert_close(ds[name].smooth.box(3), smoothx.box(CODES.astype(dtype), 3))


def test_integer_flags_that_were_read_as_floats():
    ds = xr.Dataset({"qc_v": ("x", CODES, {"_FillValue": 1}), "v": ("x", CODES)})
    ds = xr.decode_cf(ds)
    xr.testing.assert_identical(ds.smooth.box(3).qc_v, ds.qc_v)


def by_vectors(name, angles, *args, cval=0, **options):
    vectors, beyond = (np.exp(1j * np.deg2rad(each)) for each in (angles, cval))
    return np.angle(getattr(smoothx, name)(vectors, *args, cval=beyond, **options), deg=True) % 360


def assert_same_direction(actual, expected):
    apart = (np.asarray(actual) - expected + 180) % 360 - 180
    assert_close(apart, 0 * np.asarray(expected), [360], 2e-6)


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("v", {"standard_name": "wind_from_direction"}),
        ("v", {"standard_name": "direction_of_sea_water_velocity", "units": "degree"}),
        ("deg", {"long_name": "Wind Direction", "units": "deg"}),
        ("wdir_vec_mean", {"units": "degrees_true"}),
        ("v", {"standard_name": "wind_from_direction", "units": "degrees clockwise from north"}),
        ("WindDir", {"long_name": "wind direction at sigma 0.995", "units": "°T"}),
        ("heading", {"units": "degrees"}),
    ],
)
def test_the_mean_of_northerlies_is_north(name, attrs):
    data = xr.DataArray([355, 4, 358], dims="t", name=name, attrs=attrs)
    for result in data.smooth.box(3), data.to_dataset().smooth.box(3)[name]:
        assert result[1] == pytest.approx(359, abs=0.01)


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("wdir_std", {"units": "deg"}),
        ("v", {"standard_name": "sea_surface_wave_directional_spread", "units": "degree"}),
        ("v", {"standard_name": "wind_from_direction standard_error", "units": "degree"}),
        ("heading_change", {"units": "deg/s"}),
        ("sigma_dir", {"units": "deg"}),
        ("off_nadir", {"units": "deg"}),
        ("u", {"long_name": "wind in the x direction", "units": "m/s"}),
    ],
)
def test_other_angles_are_plain_numbers(name, attrs):
    data = xr.DataArray([355, 4, 358], dims="t", name=name, attrs=attrs)
    assert data.smooth.box(3)[1] == pytest.approx(239)


@pytest.mark.parametrize("name", AVERAGES)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_directions_with_gaps_weights_and_chunks(name, dtype, rng, no_compute):
    angles, speed = (rng.normal(0, 30, 90) % 360).astype(dtype), rng.random(90)
    angles[[7, 40]], speed[20] = np.nan, 0
    data = xr.DataArray(angles, dims="t", name="wind_dir", attrs={"units": "deg"})
    options = {"weights": speed, "mode": "constant", "cval": 350}
    expected = by_vectors(name, angles, 5, **options)
    with no_compute():
        lazy = getattr(data.chunk(30).smooth, name)(5, **options)
    size = {"box": "width", "triangle": "radius"}.get(name, "sigma")
    blocks = smoothx.stream([data[:33], data[33:]], name, **{size: 5}, **options)
    for result in getattr(data.smooth, name)(5, **options), lazy.compute(), xr.concat(blocks, "t"):
        assert_same_direction(result, expected)
        assert (result.dtype, result[20]) == (dtype, angles[20])
        assert 0 <= result.min() <= result.max() < 360
    radians = np.deg2rad(data).assign_attrs(units="rad")
    assert_same_direction(np.rad2deg(getattr(radians.smooth, name)(5)), by_vectors(name, angles, 5))


def test_directions_are_written_as_they_were_and_may_cancel():
    for west in 0, 360:
        angles = np.array([-30.0, 10, 4, 20, -160]) + west * np.array([1, 0, 0, 0, 1])
        data = xr.DataArray(angles, attrs={"standard_name": "wind_to_direction"})
        for each in data, data.chunk(2):
            assert_close(each.smooth.box(2, center=False), [west - 30, west - 10, 7, 12, np.nan])
    packed = xr.DataArray(
        [3550, 40], attrs={"standard_name": "wind_to_direction", "scale_factor": 0.1}
    )
    assert_close(packed.smooth.box(2, center=False), [3550, 3595])


@pytest.mark.parametrize("name", ["spline", "whittaker", "std", "rms"])
def test_other_filters_leave_a_datasets_directions_alone(name):
    ds = xr.Dataset({"wdir": ("t", [355.0, 4, 358], {"units": "deg"}), "v": ("t", [1.0, 5, 2])})
    result = getattr(ds.smooth, name)(3, "t")
    xr.testing.assert_identical(result.wdir, ds.wdir)
    assert_close(result.v, getattr(smoothx, name)(ds.v.values, 3))
    with pytest.warns(UserWarning, match="holds directions"):
        getattr(ds.wdir.smooth, name)(3)


def sea_ice(**attrs):
    flags = {
        "flag_values": np.arange(251, 255, dtype="u1"),
        "flag_meanings": "pole lake coast land",
    }
    attrs = {"valid_range": np.array([0, 100], "u1"), **flags, **attrs}
    return xr.DataArray(np.array([90, 96, 254, 100], "u1"), dims="x", name="ice", attrs=attrs)


@pytest.mark.parametrize("chunks", [None, 2])
@pytest.mark.parametrize("scale", [1, 0.01])
def test_flags_outside_the_valid_range_are_missing_and_come_back(chunks, scale, tmp_path):
    data = read_back(
        sea_ice(**{} if scale == 1 else {"scale_factor": np.float32(scale)}), tmp_path / "a"
    )
    data, expected = data.chunk(chunks) if chunks else data, scale * np.array([92, 93, 254, 100])
    result = data.to_dataset().smooth.box(3).v
    assert_close(result, expected, tolerance=accuracy("f4"))
    assert result[2] == data[2]
    assert_close(data.smooth.box(3, min_weight=0.5)[2], scale * 98.0, tolerance=accuracy("f4"))
    assert_close(
        data.smooth.box(3, keep_attrs=False), expected * [1, 1, np.nan, 1], tolerance=accuracy("f4")
    )
    assert np.isnan(data.smooth.std(3)[2])
    again = read_back(result, tmp_path / "b").to_dataset().smooth.box(3).v
    assert_close(again, scale * np.array([277 / 3, 92.5, 254, 100]), tolerance=accuracy("f4"))
    with netCDF4.Dataset(tmp_path / "b") as stored:
        assert_array_equal(stored["v"][:].mask, [False, False, True, False])


def test_flags_in_signed_bytes_beyond_a_maximum():
    data = sea_ice().astype("i1")
    data.attrs = {"_Unsigned": "true", "valid_max": 100, "flag_values": np.int8([-5, -2])}
    assert_close(data.smooth.box(3), [92, 93, 254, 100], tolerance=accuracy("f4"))


def test_a_range_alone_masks_nothing_and_flags_inside_it_are_codes():
    stale = xr.DataArray([90.0, 96, 254], attrs={"valid_range": [0, 100]})
    assert_close(stale.smooth.box(3), smoothx.box(stale.values, 3))
    ds = sea_ice(flag_values=[90, 96, 100, 254]).to_dataset()
    xr.testing.assert_identical(ds.smooth.box(3, "x"), ds)


def test_packed_sigmas_weights_and_labels_are_decoded(rng):
    x, stored = rng.normal(size=6), np.array([10, 20, -1, 5, 0, 40], "i2")
    x[2], real = np.nan, 0.5 + 0.1 * stored
    packing = {"scale_factor": 0.1, "add_offset": 0.5, "_FillValue": -1}
    labels = ("x", np.arange(6), {"units": "m", "scale_factor": 2.0})
    data, packed = xr.DataArray(x, {"x": labels}), xr.DataArray(stored, dims="x", attrs=packing)
    assert_close(data.smooth.box(3, weights=packed), smoothx.box(x, 3, weights=real))
    real[2] = 0
    assert_close(data.smooth.expo(packed), smoothx.expo(x, real))
    assert_close(data.smooth.expo(packed, units="m"), smoothx.expo(x, real / 2))
    assert_close(data.smooth.expo(packed[0]), smoothx.expo(x, 1.5))


def test_packed_data_gives_what_decoded_data_does():
    attrs = {"scale_factor": 0.1, "add_offset": 100.0}
    packed, values = xr.DataArray([10, 20, 30], name="v", attrs=attrs), [101, 102, 103]
    assert_close(packed.smooth.box(3, keep_attrs=False), smoothx.box(values, 3))
    result = xr.decode_cf(packed.smooth.box(3, mode="constant", cval=90).to_dataset()).v
    assert_close(result, smoothx.box(values, 3, mode="constant", cval=90))


def test_unsigned_bytes_that_stand_for_signed_ones():
    attrs = {"_Unsigned": "false", "_FillValue": np.uint8(128)}
    data = xr.DataArray(np.array([255, 4, 128, 250], "u1"), attrs=attrs)
    assert_close(data.smooth.box(3), [2 / 3, 1.5, -128, -6], tolerance=accuracy("f4"))


@pytest.mark.parametrize("key", ["_FillValue", "missing_value"])
@pytest.mark.parametrize("fill", [0.0, -1.0])
@pytest.mark.parametrize("chunks", [None, 2])
def test_no_result_is_read_back_as_missing(key, fill, chunks, tmp_path):
    data = xr.DataArray(fill + np.array([1, 1, -1, np.nan]), dims="x")
    data = data.chunk(chunks) if chunks else data
    data.encoding[key] = fill
    spread = read_back(data.smooth.std(2), tmp_path / "spread")
    assert_array_equal(spread, [0, 0, 1, np.nan])
    assert_close(
        read_back(data.smooth.box(2), tmp_path / "mean"), fill + np.array([1, 1, 0, np.nan])
    )


@pytest.mark.parametrize("first", [0, 1, 2])
def test_a_stream_of_blocks_that_are_packed_differently(first, rng):
    packings = [
        {"scale_factor": 0.5, "add_offset": 100.0, "_FillValue": np.int16(-9)},
        {"scale_factor": 0.01, "_FillValue": np.int16(7)},
        {},
    ]
    blocks = []
    for attrs in packings[first:] + packings[:first]:
        stored = rng.integers(10, 999, 20).astype("i2")
        stored[5] = attrs.get("_FillValue", 5)
        blocks.append(xr.DataArray(stored, dims="t", name="v", attrs=attrs))

    def unpack(block):
        return xr.decode_cf(block.to_dataset()).v

    record = xr.concat(map(unpack, blocks), "t")
    for name, size in ("box", "width"), ("std", "size"):
        results = list(smoothx.stream(blocks, name, **{size: 5}))
        expected = getattr(record.smooth, name)(5)
        for result in xr.concat(map(unpack, results), "t"), unpack(xr.concat(results, "t")):
            assert_close(result, expected, record, 2e-6)


def test_a_stream_of_blocks_in_different_units():
    def block(start, units, epoch):
        labels = ("t", start + np.arange(5), {"units": f"days since {epoch}-01-01"})
        return xr.DataArray(np.ones(5), {"t": labels}, attrs={"units": units})

    with pytest.warns(UserWarning, match="'degC' is smoothed as if it were in 'K'"):
        list(smoothx.stream([block(0, "K", 2001), block(5, "degC", 2001)], "box", width=3))
    with pytest.raises(ValueError, match="every block must have 't' in 'days since 2001"):
        list(smoothx.stream([block(0, "K", 2001), block(5, "K", 2002)], "box", width="3D"))


def test_variables_that_are_not_smoothed_stay_in_their_file(tmp_path):
    xr.Dataset({"v": ("t", np.ones(5)), "other": ("x", np.ones(99))}).to_netcdf(tmp_path / "in.nc")
    with xr.open_dataset(tmp_path / "in.nc") as ds:
        assert not ds.smooth.box(3, "t").other.variable._in_memory


def test_a_stream_whose_flags_or_labels_are_stored_differently():
    with pytest.raises(ValueError, match="the same flags"):
        list(smoothx.stream([sea_ice(), sea_ice(flag_values=[200])], "box", width=3))
    first = xr.DataArray(np.ones(3), {"x": ("x", [0, 1, 2], {"units": "m"})})
    second = first.assign_coords(x=("x", [3, 4, 5], {"units": "m", "add_offset": 100}))
    with pytest.raises(ValueError, match="packed alike"):
        list(smoothx.stream([first, second], "box", width="3m"))


@pytest.mark.parametrize("name", [*AVERAGES, "std"])
@pytest.mark.parametrize("cval", [None, "zero"])
def test_a_bad_cval_is_an_error_even_with_nothing_to_smooth(name, cval):
    da = xr.DataArray(np.arange(9.0), dims="x")
    for obj in (da, xr.Dataset(coords={"x": da.values})):
        with pytest.raises(TypeError, match="cval"):
            getattr(obj.smooth, name)(3, "x", mode="constant", cval=cval)
