"""What a graph holds and how often it reads, counted rather than timed."""

import collections
import functools
import itertools
import multiprocessing

import dask
import dask.array as da
import numpy as np
import pytest
import reference
from dask.callbacks import Callback
from dask.sizeof import sizeof
from reference import accuracy, assert_close

import smoothx
from smoothx._dask import rereading


class Held(Callback):
    """The most bytes that the scheduler has in its hands at once."""

    def _start_state(self, graph, state):
        self.peak, self.sizes = 0, {key: sizeof(value) for key, value in state["cache"].items()}

    def _posttask(self, key, result, graph, state, worker):
        self.sizes[key] = sizeof(result)
        self.peak = max(self.peak, sum(map(self.sizes.get, state["cache"])))


class Nowhere:
    def __setitem__(self, where, values):
        pass


def held(result):
    with Held() as counter:
        result.store(Nowhere(), lock=False, scheduler="sync")
    return counter.peak


class Source:
    """Lazy data with dead traces along one axis, which counts how often each chunk is made."""

    def __init__(self, shape, chunks, dead_along=0):
        rng = np.random.default_rng(0)
        self.values, self.reads = rng.normal(size=shape).astype("f4"), collections.Counter()
        is_dead = rng.random(shape).take([0], dead_along) < 0.1
        self.values[np.broadcast_to(is_dead, shape)] = np.nan

        def read(block_info=None):
            where = tuple(block_info[None]["array-location"])
            self.reads[where] += 1
            return self.values[tuple(itertools.starmap(slice, where))].copy()

        chunks = da.core.normalize_chunks(chunks, shape)
        self.lazy = da.map_blocks(read, chunks=chunks, meta=self.values[:0], name=f"read-{shape}")

    def most_reads(self, result):
        self.reads.clear()
        self.result = result.compute(scheduler="sync")
        return max(self.reads.values())


@pytest.fixture(scope="module", params=["0", "1", "2"])
def seeded(request):
    """Map a function in a process with a fixed hash seed, on which Dask's order depends."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONHASHSEED", request.param)
        pool = multiprocessing.get_context("spawn").Pool(1)
    with pool:
        yield pool.map


# A record six times as long would take six times the memory if it were held, so any growth well
# below that shows a front. The second bound in each test shows that the short record was not simply
# held whole: that would be a sixth of the long one.
def held_for_days(name, size, reread, days):
    maps = Source((days, 60, 100), (1, -1, -1)).lazy
    with dask.config.set({"smoothx.reread": reread}):
        return held(getattr(smoothx, name)(maps, size, 0))


@pytest.mark.parametrize(("name", "size"), [("expo", 3), ("gaussian", 3), ("box", 31)])
@pytest.mark.parametrize("reread", [False, True])
def test_thin_chunks_hold_no_more_for_being_many(name, size, reread, seeded):
    short, long = seeded(functools.partial(held_for_days, name, size, reread), [500, 3000])
    assert long < 1.5 * short
    assert long < 3000 * 60 * 100 * 4 / 6


def held_for_a_cube(inlines):
    cube = Source((inlines, 96, 96), 32, dead_along=2).lazy
    with dask.config.set({"array.chunk-size": "128KiB", "smoothx.reread": "512KiB"}):
        return held(smoothx.expo(cube, 1))


def test_a_cube_holds_no_more_for_being_long(seeded):
    short, long = seeded(held_for_a_cube, [384, 2304])
    assert long < 1.5 * short
    assert long < 2304 * 96 * 96 * 4 / 12


def held_along_dip(inlines):
    cube = Source((inlines, 180, 8), (45, 45, 4), dead_along=2).lazy
    return held(smoothx.along_dip(cube, 0.7))


def test_smoothing_along_dip_holds_no_more_for_more_inlines(seeded):
    short, long = seeded(held_along_dip, [450, 1800])
    assert long < 1.5 * short


@pytest.mark.parametrize(
    ("setting", "room", "reads"),
    [
        ("auto", 2**30, 1),
        ("auto", 2**12, 2),
        (False, 2**12, 1),
        (True, 2**30, 2),
        ("4KiB", 2**30, 2),
        ("1MB", 2**12, 1),
    ],
)
def test_the_source_is_read_twice_only_where_holding_is_costly(setting, room, reads, monkeypatch):
    monkeypatch.setattr(rereading, "_room", lambda: room)
    source = Source((64, 64), 32)
    with dask.config.set({"smoothx.reread": setting}):
        result = smoothx.expo(source.lazy[::-1][::-1] + 0, 5)
    result.dask.validate()
    assert source.most_reads(result) == reads
    assert_close(
        source.result, reference.smooth("expo", source.values, 5), tolerance=accuracy("f4")
    )


@pytest.mark.parametrize(("setting", "most"), [(True, 8), ("4KiB", 5)])
def test_a_chain_adds_at_most_one_read_a_call(setting, most, monkeypatch):
    # Dask cuts a long fused name and adds a few digits of its hash. Make those always clash.
    cut = []
    monkeypatch.setitem(vars(dask.optimization), "hash", lambda name: cut.append(name) or 0)
    source = Source((64, 64), 32)
    result, expected = source.lazy, source.values
    with dask.config.set({"smoothx.reread": setting}):
        for _ in range(7):
            result, expected = (
                smoothx.expo(result.map_blocks(lambda a: 2 * a, token="twice" * 17), 2),
                reference.smooth("expo", expected * 2, 2),
            )
    assert source.most_reads(result) == most
    assert cut  # or Dask has another way to shorten names, and this tries nothing
    assert_close(source.result, expected, tolerance=accuracy("f4"))


def test_persisted_input_is_not_made_again():
    source = Source((64, 64), 32)
    persisted = source.lazy.persist(scheduler="sync")
    with dask.config.set({"smoothx.reread": True}):
        for x in persisted, persisted + 0:
            assert_close(
                smoothx.expo(x, 5),
                reference.smooth("expo", source.values, 5),
                tolerance=accuracy("f4"),
            )
    assert set(source.reads.values()) == {1}


def test_a_source_that_changes_between_reads_is_an_error():
    calls = itertools.count()
    x = da.zeros(64, chunks=32).map_blocks(lambda a: a + next(calls), meta=np.empty(0))
    with dask.config.set({"smoothx.reread": True}):
        result = smoothx.expo(x, 2)
    with pytest.raises(RuntimeError, match=r"smoothx\.reread"):
        result.compute(scheduler="sync")


def test_a_bad_setting():
    with dask.config.set({"smoothx.reread": "yes"}), pytest.raises(ValueError, match="'auto'"):
        smoothx.expo(da.ones(64, chunks=32), 2)


@pytest.mark.parametrize("name", reference.AVERAGES)
def test_a_slice_of_thin_chunks_reads_only_what_is_near(name):
    source = Source((2000, 3), (1, 3))
    result = getattr(smoothx, name)(source.lazy, 3, 0)
    assert result.chunks == source.lazy.chunks
    source.most_reads(result[1000])
    assert all(abs(where[0][0] - 1000) < 100 for where in source.reads)
    assert_close(source.result, reference.smooth(name, source.values, 3, 0)[1000], source.values)


def test_groups_stay_within_the_chunk_size():
    sizes = []
    x = da.ones((400, 50, 50), chunks=(1, 50, 50))
    with dask.config.set({"array.chunk-size": 200_000}):
        result = smoothx.box(x, 101, 0)
    with Callback(posttask=lambda key, value, *_: sizes.append(getattr(value, "nbytes", 0))):
        assert result.min().compute(scheduler="sync") == pytest.approx(1)
    assert max(sizes) <= 300_000
