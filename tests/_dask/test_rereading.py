"""Reading the input twice, whatever graph it came from."""

import collections
import importlib

import dask
import dask.array as da
import numpy as np
import pytest
import reference
from histories import HISTORIES, parts_of_one_source
from reference import accuracy, assert_close

import smoothx
from smoothx._dask import dask_private, rereading


@pytest.fixture(autouse=True)
def _read_twice():
    with dask.config.set({"smoothx.reread": True}):
        yield


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("optimised", [False, True])
def test_any_history(history, optimised, rng):
    x = rng.normal(size=(80, 40))
    for lazy in history(x, 20), history(x - 1, 20) + 1:
        result = smoothx.expo(lazy, 3, 0)
        result.dask.validate()
        computed = result.compute(optimize_graph=optimised)
        assert_close(computed, reference.smooth("expo", x, 3, 0))


def test_data_and_weights_from_one_source(rng):
    x, weights = rng.normal(size=80), rng.random(80)
    data, held = parts_of_one_source(x, weights, 20)
    for lazy, values in (data, x), (held, weights):
        result = smoothx.expo(lazy, 3, weights=held)
        result.dask.validate()
        assert_close(result, reference.smooth("expo", values, 3, weights=weights))


def read_differently(x, change):
    """A lazy array whose last chunk goes through ``change`` when it is read again."""
    reads = collections.Counter()

    def read(block, block_id=None):
        reads[block_id] += 1
        return change(block.copy()) if block_id == (1, 0) and reads[block_id] > 1 else block

    return da.from_array(x, (100, -1)).map_blocks(read, meta=x[:0, :0])


def setting(where, value):
    def change(block):
        block[where] = value(block)
        return block

    return change


CHANGES = {
    "one sample": setting((37, 53), lambda block: block[37, 53] * 1.001),
    "the last sample": setting((-1, -1), lambda block: 0),
    "a new gap": setting((5, 7), lambda block: np.nan),
    "two samples trade places": setting((9, [1, 3]), lambda block: block[9, [3, 1]]),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8"])
def test_any_change_between_readings_is_an_error(change, dtype, rng):
    x = (1 + rng.random((200, 90))).astype(dtype)
    with pytest.raises(RuntimeError, match=r"smoothx\.reread"):
        smoothx.expo(read_differently(x, CHANGES[change]), 3, 0).compute(scheduler="sync")


@pytest.mark.parametrize("huge", [9.97e36, -1e20, 1e9])
@pytest.mark.parametrize("where", [(137, 54), (100, 0), np.s_[100:, :40]])
def test_no_huge_sample_hides_a_change(huge, where, rng):
    x = (1 + rng.random((200, 90))).astype("f4")
    x[where] = huge
    change = setting((37, 53), lambda block: block[37, 53] * 1.01)
    with pytest.raises(RuntimeError, match=r"smoothx\.reread"):
        smoothx.expo(read_differently(x, change), 3, 0).compute(scheduler="sync")


def test_what_is_stored_on_the_way_is_stored_once(rng):
    x, writes = rng.normal(size=(80, 40)), collections.Counter()

    class Counted(np.ndarray):
        def __setitem__(self, where, block):
            writes[str(where)] += 1
            super().__setitem__(where, block)

    target = np.zeros_like(x).view(Counted)
    stored = da.store(da.from_array(x, 20), target, return_stored=True, compute=False)
    result = smoothx.expo(stored + 0, 3).compute(scheduler="sync")
    assert list(writes.values()) == [1] * 8
    assert_close(result, reference.smooth("expo", x, 3))


def test_only_the_chunks_of_a_slice_are_looked_at(monkeypatch):
    sizes, convert = [], rereading.convert_legacy_graph
    monkeypatch.setattr(
        rereading, "convert_legacy_graph", lambda g, keys: sizes.append(len(g)) or convert(g, keys)
    )
    smoothx.expo((da.ones((2000, 2000), chunks=20) + 1)[:40, :40], 3)
    assert sizes == [3 * 4]  # four blocks in each of three steps


def test_weights_that_change_are_an_error(rng):
    x = rng.random((200, 90))
    weights = read_differently(x > 0, CHANGES["the last sample"])
    with pytest.raises(RuntimeError, match=r"smoothx\.reread"):
        smoothx.expo(x, 3, 0, weights=weights).compute(scheduler="sync")


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_rounding_between_readings_is_no_error(dtype, rng):
    x = (288 + rng.normal(size=(200, 90))).astype(dtype)
    x[rng.random(x.shape) < 0.1] = np.nan
    towards = rng.choice([0, 1000], (100, 90)).astype(dtype)
    result = smoothx.expo(read_differently(x, lambda block: np.nextafter(block, towards)), 3, 0)
    assert_close(
        result.compute(scheduler="sync"),
        reference.smooth("expo", x, 3, 0),
        tolerance=accuracy(dtype),
    )


@pytest.mark.parametrize("name", ["daily_summary", "a-again-b-again", "my_order_summary"])
def test_the_names_of_a_users_steps_change_nothing(name):
    reads = collections.Counter()

    def read(block, block_id=None):
        reads[block_id] += 1
        return block

    x = da.ones((64, 64), chunks=32).map_blocks(read, meta=np.empty((0, 0)))
    for step in range(5):
        x = x.map_blocks(np.copy, name=f"{name}-{step}")
    with dask.config.set({"smoothx.reread": "4KiB"}):
        smoothx.expo(x, 5).compute(scheduler="sync")
    assert set(reads.values()) == {2}


def test_without_dasks_private_parts_blocks_are_held_and_not_steered(rng):
    x = rng.normal(size=(800, 20))
    source = da.from_array(x, (20, 20)).map_blocks(np.copy)

    def extra_layers(lazy):
        return {word for word in ("again", "order") for name in lazy.dask.layers if word in name}

    assert extra_layers(smoothx.box(source, 5, 0)) == {"again", "order"}
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.delattr("dask._task_spec.convert_legacy_graph")
            importlib.reload(dask_private)
        result = smoothx.box(source, 5, 0)
    finally:
        importlib.reload(dask_private)
    assert not extra_layers(result)
    assert_close(result, reference.smooth("box", x, 5, 0))
