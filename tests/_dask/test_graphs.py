"""The shape of the Dask graphs, and what their tasks may do."""

import threading

import dask
import dask.array as da
import numpy as np
import pytest
import reference
from dask.sizeof import sizeof
from reference import LINEAR, assert_close, modes_of

import smoothx
from smoothx._dask.faces import Faces
from smoothx._engine.paths import forced


@pytest.mark.parametrize("name", LINEAR)
def test_chunks_of_one_sample_and_a_reach_of_many(name, rng):
    x = rng.normal(size=70)
    for mode in modes_of(name):
        result = getattr(smoothx, name)(da.from_array(x, 1), 21, mode=mode)
        assert_close(result.compute(scheduler="sync"), reference.smooth(name, x, 21, mode=mode), x)


@pytest.mark.parametrize("name", LINEAR)
def test_chunks_of_every_length(name, rng):
    x = rng.normal(size=(5, 351))
    lazy = da.from_array(x, (5, tuple(range(1, 27))))
    assert_close(getattr(smoothx, name)(lazy, 3, 1), reference.smooth(name, x, 3, 1), x)


@pytest.mark.parametrize("name", LINEAR)
def test_chunks_longer_than_the_reach(name, rng):
    x = rng.normal(size=(400, 450)).astype("f4")
    if name != "spline":
        x[50, 50] = x[199, 300] = np.nan
    for mode in modes_of(name):
        result = getattr(smoothx, name)(da.from_array(x, (100, 150)), 2, mode=mode)
        assert_close(result, reference.smooth(name, x, 2, mode=mode), x)


@pytest.mark.parametrize(("name", "size"), [("expo", 3), ("expo", 1e6), ("box", 301)])
def test_graph_size_is_linear_in_the_chunks(name, size):
    def edges(count):
        graph = getattr(smoothx, name)(da.ones(10 * count, chunks=10), size).dask
        return np.array([len(graph), sum(map(len, graph.get_all_dependencies().values()))])

    tasks, links = edges(2000) / edges(200)
    assert tasks < 10.5
    assert links < 15  # at worst a logarithm more


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("mode", ["reflect", "wrap"])
def test_a_slice_computes_only_the_chunks_within_reach(name, mode):
    read = set()

    def source(block, block_id=None):
        read.add(block_id[0])
        return block

    x = da.ones(50_000, chunks=1000).map_blocks(source, meta=np.empty(0))
    result = getattr(smoothx, name)(x, 5, mode=mode)
    result[20_100:20_200].compute()
    assert read == {19, 20, 21}
    read.clear()
    result[:10].compute()
    assert read == ({0, 1, 49} if mode == "wrap" else {0, 1})


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from arrays_in(item)
    elif isinstance(value, dict) or hasattr(value, "__dataclass_fields__"):
        yield from arrays_in(list((value if isinstance(value, dict) else vars(value)).values()))


@pytest.mark.parametrize("name", [*LINEAR, "std"])
def test_tasks_leave_their_inputs_alone_and_can_run_twice(name, rng):
    x = 100 + rng.normal(size=(90, 90, 5))
    options = {"method": "recursive"}
    if name != "spline":
        x[1, 1, 1] = np.nan
        options = {"weights": rng.random((90, 1, 1)), "mode": ["shrink", "wrap", "constant"]}
    result = getattr(smoothx, name)(da.from_array(x, 30), 3, **options)
    graph, done, frozen = dask._task_spec.convert_legacy_graph(dict(result.dask)), {}, []
    for key in dask.core.toposort(graph):
        inputs = {dependency: done[dependency] for dependency in graph[key].dependencies}
        graph[key](inputs)
        done[key] = graph[key](inputs)
        for array in arrays_in(done[key]):
            array.flags.writeable = False
            frozen.append((key, array, array.copy()))
    assert any(isinstance(done[key], Faces) for key, _, _ in frozen)
    for _, array, copy in frozen:  # kernels write by address, and heed no flag
        np.testing.assert_array_equal(array, copy)
    blocks = [[[done[result.name, i, j, 0]] for j in range(3)] for i in range(3)]
    assert_close(np.block(blocks), getattr(smoothx, name)(x, 3, **options), x)


@pytest.mark.parametrize("scheduler", ["sync", "threads"])
def test_no_threads_of_ours_start_inside_a_task(scheduler, monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda t: (started.append(t.name), start(t)))
    monkeypatch.setattr("dask.system.cpu_count", lambda: 4)
    for limit in "OMP_NUM_THREADS", "NUMBA_NUM_THREADS":
        monkeypatch.delenv(limit, raising=False)
    x = da.ones((2000, 2000), "f4", chunks=(1000, 2000))
    own = x.map_blocks(smoothx.expo, 2, meta=x._meta)
    for result in smoothx.expo(x, 2, workers=4), smoothx.whittaker(x, 2), own:
        result.compute(scheduler=scheduler)
    assert not [name for name in started if "smoothx" in name]
    smoothx.expo(x.compute(), 2)
    assert [name for name in started if "smoothx" in name]


@pytest.mark.parametrize("name", [*reference.AVERAGES, "std", "rms"])
@pytest.mark.parametrize("hidden", [slice(99, 100), slice(0, 100)])
def test_a_clean_block_beside_a_masked_one_keeps_its_samples(name, hidden):
    x = np.ma.array(np.ones(200))
    x[hidden] = np.ma.masked
    result = getattr(smoothx, name)(da.from_array(x, 100), 5).compute()
    np.testing.assert_array_equal(result.mask, x.mask)
    assert_close(result.compressed(), np.full(x.count(), float(name != "std")), x.data)


def test_a_spline_sees_the_mask_of_a_neighbouring_block():
    x = np.ma.array(np.ones(200), mask=np.arange(200) < 100)
    with pytest.raises(ValueError, match="split over chunks"):
        smoothx.spline(da.from_array(x, 100), 5).compute()


def results_of(lazy):
    """What every task of a graph gives."""
    graph = dict(lazy.dask)
    return dask.get(graph, list(graph))


GAPS = {
    "dead traces": lambda rng: rng.random((48, 48, 1)) < 0.1,
    "land": lambda rng: rng.random((1, 48, 48)) < 0.3,
    "absent lines": lambda rng: np.isin(np.arange(48), [0, 15, 16, 40])[:, None, None],
    "one dead trace": lambda rng: np.arange(48 * 48).reshape(48, 48, 1) == 15 * 48 + 16,
    "a map for each slab": lambda rng: (rng.random((48, 48, 3)) < 0.2).repeat(16, 2),
    "an empty corner": lambda rng: np.indices((48,) * 3).max(0) < 16,
    "dead traces and a hole": lambda rng: (
        (rng.random((48, 48, 1)) < 0.1) | (abs(np.indices((48,) * 3) - 31).max(0) < 2)
    ),
}


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize(("name", "size"), [("expo", 4), ("gaussian", 9), ("box", 6)])
def test_gaps_with_a_pattern_meet_any_others(gaps, name, size, rng):
    x = np.where(GAPS[gaps](rng), np.nan, rng.normal(size=(48,) * 3)).astype("f4")
    modes = ["nearest", "shrink", "reflect", "wrap", "shrink"]
    for i, few in enumerate([12, 0, 12]):
        order, mode = np.roll([0, 1, 2], i), modes[i : i + 3]
        with forced(block_thickness=1, few_blocks=few):
            lazy = da.from_array(x, (16, (16, 8, 8, 16), 16)).transpose(*order.tolist())
            result = getattr(smoothx, name)(lazy, size, mode=mode).compute(scheduler="sync")
        assert_close(result, reference.smooth(name, x.transpose(order), size, mode=mode), x)


@pytest.mark.parametrize(("name", "size"), [("expo", 4), ("gaussian", 1.5), ("box", 13)])
def test_dead_traces_cost_a_map_and_few_tasks(name, size, rng):
    clean = rng.normal(size=(128,) * 3).astype("f4")
    dead = np.where(rng.random((128, 128, 1)) < 0.05, np.nan, clean)
    results = [getattr(smoothx, name)(da.from_array(x, 64), size) for x in (clean, dead)]
    sent = [sum(sizeof(a) for a in results_of(y) if isinstance(a, Faces)) for y in results]
    assert sent[1] < 1.1 * sent[0]  # a channel of weights would double it
    assert len(results[1].dask) == 6 * 8


def test_sums_that_overflow_on_the_way_do_not_spoil_a_mean(rng):
    x = np.where(rng.random((40, 40, 1)) < 0.1, np.nan, np.full((40,) * 3, 3e38)).astype("f4")
    assert_close(smoothx.box(da.from_array(x, 20), 5).compute(), x)


def test_the_tasks_of_a_median_grow_in_proportion():
    def tasks(days):
        return len(smoothx.median(da.ones((days, 721, 1440), "f4", chunks=(1, -1, -1)), 3).dask)

    assert tasks(2000) < 2.1 * tasks(1000)
