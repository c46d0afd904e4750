import itertools
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from reference import LINEAR, SIZE_NAME, assert_close, modes_of

import smoothx


@pytest.mark.parametrize("name", LINEAR)
@given(data=st.data())
def test_any_blocks_give_the_one_shot_result(name, data):
    lengths = data.draw(st.lists(st.sampled_from([0, 1, 2, 7, 90]), min_size=1, max_size=9))
    rng, axis = np.random.default_rng(sum(lengths)), data.draw(st.sampled_from([0, -1]))
    x = np.moveaxis(rng.normal(size=(sum(lengths) + 1, 3)), 0, axis)
    params = {
        SIZE_NAME[name]: data.draw(st.sampled_from([1, 2, 5, 1000])),
        "mode": data.draw(st.sampled_from([m for m in modes_of(name) if m != "wrap"])),
        "cval": 0.5,
    }
    if name != "spline":
        x[rng.random(x.shape) < 0.2] = np.nan
        params["min_weight"] = data.draw(st.sampled_from([None, 0.301]))
        params["weights"] = rng.random(x.shape) if data.draw(st.booleans()) else None
    if name in ("expo", "box"):
        params["center"] = data.draw(st.booleans())
    if name == "triangle":
        params["repeat"] = data.draw(st.integers(1, 3))
    blocks = smoothx.stream(np.split(x, np.cumsum(lengths), axis), name, axis=axis, **params)
    expected = getattr(smoothx, name)(x, axis=axis, **params)
    assert_close(np.concatenate(list(blocks), axis), expected, np.append(x, 0.5))


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("expo", {"sigma": "3ms"}),
        ("box", {"width": "9ms", "weights": xr.DataArray([True, False], dims="channel")}),
        ("box", {"width": {"time": 1}}),
        ("spline", {"cutoff": "8ms", "mode": "reflect"}),
    ],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_dataarrays_keep_their_labels(name, params, lazy, rng, no_compute):
    time = pd.date_range("2020", periods=400, freq="ms")
    coords = {"time": time, "channel": [7, 8], "tick": ("time", np.arange(400)), "well": "A"}
    record = xr.DataArray(
        rng.normal(size=(2, 400)), coords, ("channel", "time"), "strain", {"a": 1}
    )
    parts = [record[:, a:b] for a, b in itertools.pairwise([0, 1, 1, 2, 150, 160, 400])]
    parts = [part.chunk() for part in parts] if lazy else parts
    with no_compute():
        blocks = list(smoothx.stream(parts, name, dim="time", **params))
    result = xr.concat(blocks, "time")
    assert_close(result, getattr(record.smooth, name)(dim="time", **params))
    xr.testing.assert_identical(result.copy(data=record.values).compute(), record)


def test_samples_are_yielded_as_soon_as_they_are_final():
    blocks = smoothx.stream((np.ones(10) for _ in itertools.count()), "box", width=7)
    assert [len(block) for block in itertools.islice(blocks, 3)] == [7, 10, 10]


def test_only_the_reach_is_held():
    blocks = smoothx.stream((np.ones(100_000) for _ in itertools.count()), "expo", sigma=5)
    next(blocks)
    tracemalloc.start()
    for _ in range(20):
        next(blocks)
    arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
    held = sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([arrays]).traces)
    tracemalloc.stop()
    assert held < 1.25 * 800_000  # the block that was yielded last, and no copy of it


def test_lazy_blocks_do_not_pile_up_in_the_graph():
    blocks = smoothx.stream((da.full(9, i) for i in range(100)), "box", width=3)
    tasks = [len(block.dask) for block in blocks]
    assert max(tasks[10:]) <= max(tasks[:10])


def test_a_reader_may_reuse_its_buffer(rng):
    x, buffer = rng.normal(size=(30, 2)), np.empty(2)

    def read():
        for buffer[:] in x:
            yield buffer

    result = np.concatenate(list(smoothx.stream(read(), "box", width=9)))
    assert_close(result, smoothx.box(x.ravel(), 9))


def test_masks_are_kept():
    x = np.ma.masked_equal([1.0, 9, 3, 5, 9, 7], 9)
    result = np.ma.concatenate(list(smoothx.stream([x[:2], x[2:]], "box", width=3)))
    assert result.tolist() == pytest.approx([1, None, 4, 4, None, 7])


def test_no_blocks():
    assert list(smoothx.stream([], "expo", sigma=1)) == []


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("expo", {"sigma": 1, "mode": "wrap"}, "wrap"),
        ("expo", {"sigma": 1, "mode": ["wrap"]}, "wrap"),
        ("spline", {"alpha": 1}, "wrap.*mode='nearest'"),
        ("whittaker", {"alpha": 1}, "name must be one of"),
        ("box", {"width": {"t": 3, "x": 3}}, "along 't' alone"),
        ("box", {}, "width"),
        ("box", {"width": -3}, "width"),
        ("box", {"sigma": 3}, "got sigma="),
    ],
)
def test_bad_arguments_are_refused_at_the_call(name, params, message):
    with pytest.raises((ValueError, TypeError), match=message):
        smoothx.stream([], name, **params)


def timed(start):
    return xr.DataArray(np.ones(5), {"t": ("t", start + np.arange(5), {"units": "s"})})


@pytest.mark.parametrize(
    ("blocks", "params", "message"),
    [
        ([np.ones((5, 2)), np.ones((5, 3))], {}, r"shape \(any, 2\).*\(any, 3\)"),
        ([np.ones((5, 2)), np.ones(5)], {}, "shape"),
        ([timed(0), np.ones(5)], {}, "dims"),
        ([np.ones(5)], {"dim": "t"}, "DataArray"),
        ([timed(0)], {"dim": "z"}, "dim must name"),
        ([np.ones(5)], {"width": "3s"}, "DataArray"),
        ([timed(9), timed(0)], {"width": "1s"}, "not sorted"),
        ([np.ones(5)] * 2, {"weights": np.ones(6)}, "as long as the stream"),
    ],
)
def test_blocks_that_do_not_fit(blocks, params, message):
    with pytest.raises((ValueError, TypeError), match=message):
        list(smoothx.stream(blocks, "box", **{"width": 3, **params}))


@pytest.mark.parametrize("name", ["expo", "gaussian", "box", "std"])
@given(data=st.data())
def test_uneven_times_give_the_one_shot_result(name, data):
    lengths = data.draw(st.lists(st.sampled_from([0, 1, 2, 7, 60]), min_size=1, max_size=7))
    rng, n = np.random.default_rng(sum(lengths)), sum(lengths) + 3
    steps = rng.choice(data.draw(st.sampled_from([[1], [1, 1, 1, 1, 2], [0, 1, 3, 40]])), n)
    steps[1] = 1  # expo depends on the least step, and a stream knows only those so far
    steps[: data.draw(st.sampled_from([0, 30]))] = 1
    time = data.draw(st.sampled_from([1, -1])) * steps.cumsum()
    record = xr.DataArray(rng.normal(size=n), {"t": ("t", time, {"units": "s"})}).where(
        rng.random(n) < 0.9
    )
    params = {SIZE_NAME.get(name, "size"): data.draw(st.sampled_from(["0.5s", "2s", "7s"]))}
    params["mode"] = data.draw(st.sampled_from([m for m in modes_of(name) if m != "wrap"]))
    if name != "gaussian":
        params["center"] = data.draw(st.booleans())
    parts = [record[a:b] for a, b in itertools.pairwise([0, *np.cumsum(lengths), n])]
    result = xr.concat(smoothx.stream(parts, name, dim="t", **params), "t")
    assert_close(result, getattr(record.smooth, name)(**params), record)


@pytest.mark.parametrize("name", ["box", "triangle"])
def test_months_one_at_a_time(name, rng):
    record = xr.DataArray(
        rng.normal(size=30), {"t": xr.date_range("2001-07", periods=30, freq="MS")}
    )
    params = {SIZE_NAME[name]: "100D"}
    blocks = smoothx.stream((record[i : i + 1] for i in range(30)), name, dim="t", **params)
    assert_close(xr.concat(blocks, "t"), getattr(record.smooth, name)(**params))


def test_a_filter_that_needs_even_samples_sees_a_jump():
    with pytest.raises(ValueError, match="uneven"):
        list(smoothx.stream([timed(0), timed(9.5)], "triangle", radius="1s"))


@pytest.mark.parametrize(("name", "size"), [("box", "width"), ("expo", "sigma"), ("rms", "size")])
def test_a_trailing_stream_has_no_delay(name, size):
    blocks = (timed(9 * i) for i in itertools.count())
    for value in 7, "7s":
        smoothed = smoothx.stream(blocks, name, center=False, **{size: value})
        assert [len(block) for block in itertools.islice(smoothed, 9)] == [5] * 9


def test_an_uneven_stream_holds_only_its_reach():
    blocks = (timed(9 * i).chunk() for i in range(60))
    tasks = [len(block.data.dask) for block in smoothx.stream(blocks, "box", width="7s")]
    assert max(tasks[10:]) <= max(tasks[:10])


def held_bytes(blocks):
    """What arrays a stream holds between blocks, once it is under way."""
    tracemalloc.start()
    for _ in range(30):
        next(blocks)
    arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
    held = sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([arrays]).traces)
    tracemalloc.stop()
    return held


def jittered(count, rng):
    """Blocks of 100 samples of 50 channels, about a second apart."""
    for k in range(count):
        time = 100 * k + np.arange(100) + rng.choice([0, 0.25], 100)
        yield xr.DataArray(
            rng.normal(size=(100, 50)), {"t": ("t", time, {"units": "s"})}, ["t", "x"]
        )


@pytest.mark.parametrize("is_timed", [False, True])
def test_a_trailing_exponential_holds_its_state_and_not_its_reach(is_timed, rng):
    blocks = (block if is_timed else block.values for block in jittered(99, rng))
    smoothed = smoothx.stream(blocks, "expo", sigma="1e4s" if is_timed else 1e4, center=False)
    next(smoothed)
    assert held_bytes(smoothed) < 5 * 100 * 50 * 8


@pytest.mark.parametrize("name", ["expo", "std"])
@pytest.mark.parametrize("mode", ["nearest", "constant", "shrink", "mirror"])
@pytest.mark.parametrize("size", [20, "20s"])
def test_a_carried_state_gives_the_one_shot_result(name, mode, size, rng):
    record = xr.concat(jittered(12, rng), "t")
    offset = 2.0**30 * (name == "std")
    record = (record.round(2) + offset).where(rng.random(record.shape) < 0.8)
    record[300:700, 3] = record[:, 4] = np.nan
    params = {"center": False, "mode": mode, "cval": offset + 2, "min_weight": 0.413}
    params |= {"size": size, "window": "expo"} if name == "std" else {"sigma": size}
    cuts = [0, 90, 91, 91, *range(100, 1201, 100)]
    parts = (record[a:b] for a, b in itertools.pairwise(cuts))
    result = xr.concat(smoothx.stream(parts, name, dim="t", **params), "t")
    expected = getattr(record.smooth, name)(dim="t", **params)
    assert_close(result, expected, tolerance=1e-6 if name == "std" else None)


@pytest.mark.parametrize("change", [da.asarray, lambda x: x * (1 + 1j), np.ma.masked_invalid])
def test_a_carried_state_survives_a_change_of_container(change, rng):
    first, *later = rng.normal(size=(5, 20, 6))
    blocks = [first, *map(change, later)]
    result = smoothx.stream(blocks, "expo", sigma=1.5, center=False)
    expected = smoothx.expo(np.concatenate([*map(np.asarray, blocks)]), 1.5, 0, center=False)
    assert_close(np.concatenate([*map(np.asarray, result)]), expected)


@pytest.mark.parametrize("lengths", [[4, 0, 1, 30, 2, 0], [0, 0], [3]])
def test_two_streams_of_whole_blocks_can_be_zipped(lengths, rng):
    x = rng.normal(size=(sum(lengths), 5))
    blocks = np.split(x, np.cumsum(lengths)[:-1])
    wide = smoothx.stream(blocks, "box", width=11, whole_blocks=True)
    trailing = smoothx.stream(blocks, "expo", sigma=2, center=False, whole_blocks=True)
    differences = [a - b for a, b in zip(wide, trailing, strict=True)]
    assert [len(each) for each in differences] == lengths
    expected = smoothx.box(x, 11, 0) - smoothx.expo(x, 2, 0, center=False)
    assert_close(np.concatenate(differences), expected, x)


def test_a_whole_block_is_yielded_as_soon_as_it_is_final():
    source = iter(range(99))
    blocks = smoothx.stream((np.ones(10) for _ in source), "box", width=21, whole_blocks=True)
    assert len(next(blocks)) == 10
    assert next(source) == 2


def station(rng):
    variables = {
        "speed": (("time", "level"), rng.random((60, 5)), {"units": "m/s"}),
        "wind_direction": ("time", rng.normal(0, 20, 60) % 360, {"units": "degrees"}),
        "packed": (("level", "time"), rng.integers(0, 9, (5, 60)), {"_FillValue": 0}),
        "qc": ("time", rng.integers(0, 3, 60), {"flag_values": [0, 1, 2]}),
        "height": ("level", np.arange(5.0)),
    }
    return xr.Dataset(variables, {"time": xr.date_range("2020", periods=60, freq="h")}, {"a": 1})


@pytest.mark.parametrize(
    ("name", "params"),
    [("box", {"width": "5h"}), ("expo", {"sigma": 3, "center": False}), ("std", {"size": 4})],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_datasets(name, params, lazy, rng):
    record = station(rng)
    parts = [record.isel(time=slice(*cut)) for cut in itertools.pairwise([0, 7, 8, 40, 60])]
    parts = [part.chunk() for part in parts] if lazy else parts
    blocks = list(smoothx.stream(parts, name, dim="time", whole_blocks=True, **params))
    assert [block.sizes["time"] for block in blocks] == [7, 1, 32, 20]
    result = xr.concat(blocks, "time", data_vars="minimal").compute()
    expected = getattr(record.smooth, name)(dim="time", **params)
    xr.testing.assert_allclose(result, expected, rtol=1e-9, atol=1e-9)
    xr.testing.assert_identical(result.copy(data=expected), expected)


def test_datasets_that_do_not_fit(rng):
    record = station(rng)
    with pytest.raises(TypeError, match="need dim="):
        list(smoothx.stream([record], "box", width=3))
    with pytest.raises(ValueError, match=r"every block must have variables.*'speed'"):
        list(smoothx.stream([record, record.drop_vars("speed")], "box", width=3, dim="time"))


def test_along_dip(rng):
    trace, sample = np.ogrid[:200, :40]
    values = np.sin((sample - trace / 2) / 2) + rng.normal(0, 0.2, (200, 40))
    line = xr.DataArray(
        values, {"cdp": ("cdp", 25 * trace[:, 0], {"units": "m"})}, ["cdp", "twt"]
    ).T
    parts = (line[:, k : k + 20] for k in range(0, 200, 20))
    blocks = list(smoothx.stream(parts, "along_dip", sigma="50m", dim="cdp", vertical="twt"))
    assert len(blocks) > 3
    assert_close(xr.concat(blocks, "cdp"), line.smooth.along_dip(2, vertical="twt"), line, 1e-4)
