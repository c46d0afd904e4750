"""The compile cache, under processes and threads that race for it."""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

import smoothx

SMOOTH = """
import numpy as np, smoothx
def check(_=None):
    result = smoothx.expo([0.0, 0, 12, 0, 0], a=0.5)
    np.testing.assert_allclose(result, [1, 2, 4, 2, 1])
"""


def run_at_once(count, script, cwd=None, **env):
    command = [sys.executable, "-c", script]
    env = {**os.environ, **{key: str(value) for key, value in env.items()}}
    processes = [subprocess.Popen(command, env=env, cwd=cwd) for _ in range(count)]
    assert [process.wait(600) for process in processes] == [0] * count


def entries(cache):
    return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nb[ic]")}


def test_processes_on_a_cold_cache_then_a_warm_then_a_damaged_one(tmp_path):
    run_at_once(1, "import smoothx", NUMBA_CACHE_DIR=tmp_path)
    assert not entries(tmp_path)
    run_at_once(4, SMOOTH + "check()", NUMBA_CACHE_DIR=tmp_path)
    written = entries(tmp_path)
    assert written
    run_at_once(1, SMOOTH + "check()", NUMBA_CACHE_DIR=tmp_path)
    assert entries(tmp_path) == written
    for path in written:
        path.write_bytes(path.read_bytes()[:40])
    assert_heals(tmp_path, written)
    for path in written:
        if path.suffix == ".nbc" and not path.name.startswith("guf-"):
            path.unlink()
    assert_heals(tmp_path, written)


def assert_heals(cache, written):
    run_at_once(2, SMOOTH + "check()", NUMBA_CACHE_DIR=cache)
    healed = entries(cache)
    assert healed.keys() == written.keys()
    assert all(path.stat().st_size > 40 for path in healed)
    run_at_once(1, SMOOTH + "check()", NUMBA_CACHE_DIR=cache)
    assert entries(cache) == healed


def test_kernels_with_like_names_keep_their_own_entries(tmp_path):
    script = """
smoothx.box([1.0, 2, 4], 3, positions=[0, 1, 3])
smoothx.box([1.0, 2, 4], 3, min_weight=0.5)
"""
    run_at_once(1, SMOOTH + script, NUMBA_CACHE_DIR=tmp_path)
    written = entries(tmp_path)
    run_at_once(1, SMOOTH + script, NUMBA_CACHE_DIR=tmp_path)
    assert entries(tmp_path) == written
    assert {"box", "ragged"} <= {path.name.split(".")[1].split("_")[0] for path in written}


def test_each_compilation_is_logged(tmp_path):
    script = """
import logging
logging.basicConfig(level=logging.INFO, filename={!r})
check()
"""
    for name in "cold", "warm":
        run_at_once(1, SMOOTH + script.format(str(tmp_path / name)), NUMBA_CACHE_DIR=tmp_path)
    logged = (tmp_path / "cold").read_text().count("INFO:smoothx:compiling")
    assert logged == len(list(tmp_path.rglob("*.seal"))) > 0
    assert not (tmp_path / "warm").read_text()


def test_a_lock_that_is_never_released(tmp_path):
    run_at_once(1, SMOOTH + "check()", NUMBA_CACHE_DIR=tmp_path)
    with contextlib.ExitStack() as stack:
        seals = list(tmp_path.rglob("*.seal"))
        for seal in seals:
            stack.enter_context(FileLock(seal.with_suffix(".lock")))
        patience = SMOOTH + "smoothx._simd.build._patience = {}; check()"
        run_at_once(1, patience.format(1e6), NUMBA_CACHE_DIR=tmp_path)  # warm, so it needs no lock
        for seal in seals:
            seal.unlink()
        run_at_once(1, patience.format(0.1), NUMBA_CACHE_DIR=tmp_path)
    assert seals
    assert not list(tmp_path.rglob("*.seal"))


def test_without_a_compiler():
    script = """
import pytest
with pytest.raises(RuntimeError, match="NUMBA_DISABLE_JIT"):
    check()
"""
    run_at_once(1, SMOOTH + script, NUMBA_DISABLE_JIT=1)


@pytest.mark.parametrize("workers", [2, None])
def test_a_thread_that_outlives_the_main_one(workers):
    script = f"""
import os, threading
def late():
    threading.main_thread().join()
    try:
        x = np.ones((1100, 1000))
        for smooth in smoothx.expo, smoothx.spline:
            np.testing.assert_allclose(smooth(x, 3, workers={workers}), x)
    except BaseException:
        import traceback; traceback.print_exc(); os._exit(1)
threading.Thread(target=late).start()
"""
    run_at_once(1, SMOOTH + script)


@pytest.mark.parametrize("variable", ["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"])
def test_a_limit_on_threads_is_kept(variable):
    script = """
import threading, dask.system
dask.system.cpu_count = lambda: 4
started, start = [], threading.Thread.start
threading.Thread.start = lambda thread: (started.append(thread), start(thread))
smoothx.expo(np.ones((1100, 1000)), 3)
assert not started
smoothx.expo(np.ones((1100, 1000)), 3, workers=2)
assert started
"""
    run_at_once(1, SMOOTH + script, **{variable: 1})


def test_eight_threads_on_a_cold_cache(tmp_path):
    script = """
from concurrent.futures import ThreadPoolExecutor
x = np.random.default_rng(0).normal(size=(1100, 1000))
with ThreadPoolExecutor(8) as pool:
    list(pool.map(check, range(8)))
    results = list(pool.map(lambda k: smoothx.expo(x * 2**k, 3, workers=2) / 2**k, range(8)))
assert all((result == smoothx.expo(x, 3, workers=2)).all() for result in results)
"""
    run_at_once(1, SMOOTH + script, NUMBA_CACHE_DIR=tmp_path)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_after_threaded_work():
    script = """
import os
x = np.ones((1100, 1000))
smoothx.expo(x, 3, workers=2)
if not os.fork():
    os._exit(int(abs(smoothx.expo(x, 3, workers=2) - 1).max() > 1e-12))
assert os.wait()[1] == 0
"""
    run_at_once(1, SMOOTH + script)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_while_another_thread_compiles(tmp_path):
    script = """
import os, signal, threading
from numba.core import event

class Started(event.Listener, threading.Event):
    def on_start(self, _): self.set()
    def on_end(self, _): pass

started, compiling = Started(), threading.Thread(target=check)
event.register("numba:compile", started)
compiling.start()
started.wait()
if not os.fork():
    signal.alarm(300)  # ends a child that hangs
    check()
    os._exit(0)
assert os.wait()[1] == 0
compiling.join()
"""
    run_at_once(1, SMOOTH + script, NUMBA_CACHE_DIR=tmp_path)


def test_nowhere_to_cache(tmp_path):
    """Files stand where the cache folders would go, which stops even root."""
    package = tmp_path / "smoothx"
    shutil.copytree(Path(smoothx.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    for module in package.rglob("__init__.py"):
        (blocked := module.with_name("__pycache__")).touch()
    script = SMOOTH + f"check(); assert smoothx.__file__.startswith({str(package)!r})"
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked / "home")
    run_at_once(1, script, cwd=tmp_path, **homes)
    assert not entries(tmp_path)


@pytest.mark.parametrize("can_write_elsewhere", [False, True])
def test_kernels_made_ahead_of_time_load_from_an_image(can_write_elsewhere, tmp_path):
    """Its files cannot be written, are in another place, and have lost their times."""
    built, image, log = tmp_path / "built", tmp_path / "image", tmp_path / "log"
    package = Path(smoothx.__file__).parent
    shutil.copytree(package, built / "smoothx", ignore=lambda *_: ["__pycache__"])
    settings = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": tmp_path / "home"}
    run_at_once(1, SMOOTH + "check()", cwd=built, **settings)
    built.rename(image)
    for path in image.rglob("*"):
        os.utime(path, (1e9, 1e9))
    script = f"""
import logging, tempfile
logging.basicConfig(level=logging.DEBUG, filename={str(log)!r})
def refuse(dir, usual=tempfile.TemporaryFile):  # permissions would not stop root
    if "image" in str(dir) or not {can_write_elsewhere}:
        raise PermissionError
    return usual(dir=dir)
tempfile.TemporaryFile = refuse
check()
"""
    written = entries(image)
    run_at_once(1, SMOOTH + script, cwd=image, **settings)
    assert "smoothx:loading" in log.read_text()
    assert "smoothx:compiling" not in log.read_text()
    assert entries(tmp_path) == written != {}
