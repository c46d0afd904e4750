"""Real worker processes, on this machine only."""

import os
import time

import dask
import dask.array as da
import numpy as np
import pytest
import reference
from reference import LINEAR, assert_close

import smoothx
from smoothx._dask import rereading

pytestmark = pytest.mark.xdist_group("cluster")


def test_every_filter_from_a_cold_cache(client, rng):
    workers = client.run(os.getpid)
    x = rng.normal(size=(60, 300))
    gappy = np.where(rng.random(x.shape) < 0.01, np.nan, x)
    calls = [(name, x, {}) for name in [*LINEAR, "boxconv"]] + [
        ("expo", gappy, {"mode": ["wrap", "shrink"], "weights": rng.random(300)}),
        ("box", np.ma.masked_invalid(gappy), {"min_weight": 0.5}),
        ("whittaker", gappy, {}),
        ("spline", x, {"axis": 1, "at": [0.5, 7]}),
    ]
    for name, data, options in calls:
        smooth = getattr(smoothx, name)
        result = smooth(da.from_array(data, (25, 100)), 3, **options).compute(scheduler=client)
        assert_close(result, smooth(data, 3, **options), x)
    assert client.run(os.getpid) == workers


def test_a_killed_worker_changes_nothing(client, rng, tmp_path):
    x, marker = rng.normal(size=(400, 40)), tmp_path / "died"
    x[205, 3] = np.nan

    def die_once_midway(block, block_id=None):
        if block_id == (10, 0) and not marker.exists():
            marker.write_text(str(os.getpid()))
            os._exit(1)
        time.sleep(0.01)
        return block

    lazy = da.from_array(x, 20).map_blocks(die_once_midway, meta=x[:0, :0])
    result = smoothx.expo(lazy, 2).compute(scheduler=client)
    assert int(marker.read_text()) not in client.run(os.getpid).values()
    assert_close(result, reference.smooth("expo", x, 2), x)


def test_the_processes_scheduler(rng):
    x = rng.normal(size=(30, 40))
    results = [getattr(smoothx, name)(da.from_array(x, 15), 3) for name in LINEAR]
    computed = da.compute(*results, scheduler="processes", num_workers=2)
    for name, result in zip(LINEAR, computed, strict=True):
        assert_close(result, reference.smooth(name, x, 3), x)


def test_reading_twice_from_futures_and_after_a_shuffle(client, rng):
    x = rng.normal(size=(80, 80))
    persisted = client.persist(da.from_array(x, 40) + 0)
    with client.as_current(), dask.config.set({"smoothx.reread": True}):
        joined = da.concatenate([persisted[:40], persisted[40:]]) + 0
        for lazy in persisted, persisted + 0, joined, persisted.rechunk((20, 80), method="p2p"):
            assert_close(smoothx.expo(lazy, 3).compute(scheduler=client), smoothx.expo(x, 3))


def test_a_survey_on_six_workers_of_which_one_is_killed(rng, tmp_path):
    distributed = pytest.importorskip("distributed")
    x, marker = rng.normal(size=(128, 96, 64)).astype("f4"), tmp_path / "died"
    x[rng.random(x.shape[:2]) < 0.05] = np.nan

    def die_once(block, block_id=None):
        if block_id == (2, 1, 1) and not marker.exists():
            marker.write_text(str(os.getpid()))
            os._exit(1)
        return block

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    pool = distributed.LocalCluster(n_workers=6, threads_per_worker=1, memory_limit="2GB", **local)
    with pool, distributed.Client(pool) as client:
        assert rereading._room() == pytest.approx(2e9)
        smooth = smoothx.expo(da.from_array(x, 32) + 0, 4).map_blocks(die_once, meta=x[:0, :0, :0])
        result = smooth.compute()
        assert int(marker.read_text()) not in client.run(os.getpid).values()
    assert_close(result, reference.smooth("expo", x, 4), x)
