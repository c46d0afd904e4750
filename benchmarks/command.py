"""The command on SEG-Y, at the sizes in GB that are given; or with "huge", on a 10 TB store."""

import contextlib
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import survey
import zarr
from measure import table
from out_of_core import in_new_process, peak_gb

import smoothx
from smoothx._cli.main import main
from smoothx._cli.segy.kernels import ibm

LENGTH, WORDS = 1500, 60  # samples in a trace, and words in its header


def write_survey(path: Path, side: int) -> None:
    """IBM floats on a square grid, with one trace in twenty dead."""
    rng, start = np.random.default_rng(0), bytearray(3600)
    struct.pack_into(">H2xH2xH", start, 3216, 4000, LENGTH, 1)
    records = np.zeros((side, WORDS + LENGTH), np.uint32)
    ibm(True)(records, True, rng.standard_normal((side, LENGTH), np.float32), np.arange(side))
    headers = records.view(">i4")
    headers[:, 48] = 1 + np.arange(side)
    with path.open("wb") as file:
        file.write(start)
        for line in range(side):
            headers[:, 47], headers[:, 7] = 1 + line, np.where(rng.random(side) < 0.05, 2, 1) << 16
            file.write(records.data)


def read(source: Path, target: Path) -> None:
    room = bytearray(2**20)
    with source.open("rb") as file:
        while file.readinto(room):
            pass


def bare_loop(source: Path, target: Path) -> None:
    """The least that the job could cost: runs of traces are smoothed apart, as if all were live."""
    records, x = np.empty((8000, WORDS + LENGTH), np.uint32), np.zeros((8000, LENGTH), np.float32)
    cube, places = x.reshape(20, -1, LENGTH), np.arange(len(x))
    with source.open("rb") as old, target.open("wb") as new:
        new.write(old.read(3600))
        while count := old.readinto(records.data) // records[0].nbytes:
            ibm(False)(records[:count], True, x, places)
            smoothx.expo(cube, 4, out=cube, workers=1)
            ibm(True)(records[:count], True, x, places)
            new.write(records[:count].data)


def expo(source: Path, target: Path) -> None:
    main(["expo", str(source), str(target), "--size", "4"])


def info(source: Path, target: Path) -> None:
    main(["info", str(source)])


def timed(job: Callable[[Path, Path], None], folder: Path) -> tuple[float, float, float]:
    """Seconds on the clock and of the processor, and peak GB. A small file takes the start-up."""
    target, spent = folder / "out.sgy", []
    with contextlib.redirect_stdout(None):
        for name in "small.sgy", "survey.sgy", "survey.sgy":
            clock, processor = time.perf_counter(), time.process_time()
            job(folder / name, target)
            spent.append((time.perf_counter() - clock, time.process_time() - processor))
            target.unlink(missing_ok=True)
    return *min(spent[1:]), peak_gb()


JOBS = {
    "one read": read,
    "**`smoothx info`**": info,
    "a copy": shutil.copyfile,
    "a bare loop": bare_loop,
    "**`smoothx expo`**": expo,
}


def huge_store() -> None:
    """Start the job on a cluster whose scheduler is this process, and stop it after a minute."""
    with tempfile.TemporaryDirectory() as name, survey.cluster(2, "4GB") as (client, _):
        names, cube = (
            ["inline", "crossline", "time"],
            {"shape": (13_600,) * 3, "chunks": (128,) * 3},
        )
        zarr.create_group(f"{name}/in.zarr").create_array(
            "a", dtype="f4", dimension_names=names, **cube
        )
        words = f"expo {name}/in.zarr {name}/out.zarr --size 4 --resume --scheduler".split()
        command, start = (
            [sys.executable, "-m", "smoothx", *words, client.scheduler.address],
            time.time(),
        )
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as job:
            next(line for line in job.stdout if "% done" in line)
            first = time.time() - start
            time.sleep(max(60 - first, 0))
            job.terminate()
        header = ["seconds until progress shows a written block", "the scheduler's peak GB"]
        table("A 13,600³ store (10 TB), with its chunks unwritten", header, [[first, peak_gb()]])


if __name__ == "__main__" and sys.argv[1:] == ["huge"]:
    huge_store()
elif __name__ == "__main__":
    for gigabytes in map(float, sys.argv[1:] or [0.5, 5]):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_survey(folder / "small.sgy", 110)
            write_survey(
                folder / "survey.sgy", int((gigabytes * 1e9 / 4 / (WORDS + LENGTH)) ** 0.5)
            )
            rows = ([k, *in_new_process(partial(timed, job, folder))] for k, job in JOBS.items())
            table(f"{gigabytes:g} GB of SEG-Y", ["job", "seconds", "processor", "peak GB"], rows)
