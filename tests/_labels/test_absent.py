"""Labels that are absent from an even grid are gaps, for the filters that need even samples."""

import numpy as np
import pytest
import xarray as xr
from reference import assert_close

import smoothx

CALLS = [
    ("triangle", "radius", "4D", 4, {}),
    ("triangle", "radius", "4D", 4, {"mode": "shrink", "min_weight": 0.5}),
    ("box", "width", "4.5D", 4.5, {"exact": True}),
    ("bandpass", "band", ("3D", "6D"), (3, 6), {"order": 2}),
    ("rms", "size", "3D", 3, {"window": "triangle"}),
]


@pytest.fixture
def days(rng):
    return xr.DataArray(
        rng.normal(size=(900, 4)), {"t": xr.date_range("2000", periods=900)}, ["t", "x"]
    )


@pytest.mark.parametrize(("name", "keyword", "size", "samples", "options"), CALLS)
@pytest.mark.parametrize("absent", [[500], [1, 2, *range(400, 620), 700, 702, 898]])
@pytest.mark.parametrize("sign", [1, -1])
def test_in_memory_in_chunks_and_in_a_stream(
    name, keyword, size, samples, options, absent, sign, days
):
    days, is_there = days[::sign], ~np.isin(np.arange(900), absent)
    gappy, weights = np.where(is_there[:, None], days, np.nan), (days > -2)[is_there]
    expected = getattr(smoothx, name)(gappy, samples, 0, weights=days.values > -2, **options)
    given, options = days[is_there], options | {"weights": weights}
    lazy = getattr(given.chunk(t=70).smooth, name)(size, "t", **options)
    assert lazy.chunks == given.chunk(t=70).chunks
    blocks = (given[i : i + 37] for i in range(0, len(given), 37))
    streamed = xr.concat(smoothx.stream(blocks, name, dim="t", **{keyword: size}, **options), "t")
    for result in getattr(given.smooth, name)(size, "t", **options), lazy, streamed:
        xr.testing.assert_identical(result.t, given.t)
        assert_close(result, expected[is_there], days)


def test_absent_traces_and_their_dips(rng):
    section = xr.DataArray(rng.normal(size=(30, 40)), dims=["x", "z"])
    section["x"] = ("x", 25.0 * np.arange(30), {"units": "m"})
    dip, kept = xr.ones_like(section).to_dataset(name="x_dip"), np.delete(np.arange(30), [7, 8])
    expected = section.where(section.x.isin(section.x[kept])).smooth.along_dip(2, "x", dip=dip)
    assert_close(section[kept].smooth.along_dip("50m", "x", dip=dip.isel(x=kept)), expected[kept])


def test_labels_within_a_tenth_of_a_step(rng):
    x = rng.normal(size=2000)
    depth = ("z", np.round(1000 + 0.1524 * np.arange(2000), 2), {"units": "m"})
    log = xr.DataArray(x, {"z": depth})
    assert_close(log.smooth.lowpass("3.048m"), smoothx.lowpass(x, 20), x, 1e-4)
    microseconds = 1000 * np.arange(2000) + np.repeat([0, 20, -20, 40], 500)
    files = xr.DataArray(x, {"t": np.datetime64("2020") + microseconds.astype("m8[us]")})
    assert_close(files.smooth.triangle("5ms"), smoothx.triangle(x, 5), x, 1e-4)
    with pytest.raises(ValueError, match="uneven"):
        log.assign_coords(z=log.z.copy(data=log.z + 0.04 * (np.arange(2000) % 2))).smooth.lowpass(
            "3m"
        )


def test_a_grid_that_is_nearly_all_absent_is_refused():
    times = np.array([0, 1, 2, 10**12], "M8[ms]")
    with pytest.raises(ValueError, match="too empty"):
        xr.DataArray(np.ones(4), {"t": times}).smooth.triangle("2ms")


def test_a_stream_whose_steps_turn_finer_is_refused(days):
    blocks = days[:200:2], days[200:300]
    with pytest.raises(ValueError, match="uneven"):
        list(smoothx.stream(blocks, "triangle", dim="t", radius="4D"))
