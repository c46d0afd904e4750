"""Lazy data in the chunks that files give. Generated chunks are quick to make, and real memory."""

from pathlib import Path

import dask.array as da
import numpy as np
import segyio
import xarray as xr
from segysak.progress import Progress

MAP = (720, 1440)
SERIES_CHUNK = (4000, 1000)  # 16 MB of float32


def land() -> np.ndarray:
    """Continents and islands on three tenths of a map."""
    y, x = np.ogrid[: MAP[0], : MAP[1]]
    height = np.sin(y / 70) * np.cos(x / 110) + 0.3 * np.sin(x / 13 + y / 9)
    return height > np.quantile(height, 0.7)


def sea() -> np.ndarray:
    return np.where(land(), np.nan, np.random.default_rng(0).random(MAP, np.float32))


def daily_maps(years: int) -> da.Array:
    days = da.arange(365 * years + years // 4, chunks=1, dtype=np.float32)
    return days[:, None, None] + da.from_array(sea(), MAP)


def series(chunks: int) -> da.Array:
    ramp = da.arange(chunks * SERIES_CHUNK[0], chunks=SERIES_CHUNK[0], dtype=np.float32)
    return ramp[:, None] + np.arange(SERIES_CHUNK[1], dtype=np.float32)


def layers(chunks: tuple[int, ...]) -> da.Array:
    """Dipping layers under noise, on 500 × 500 traces of 1,000 samples."""
    shape = (500, 500, 1000)
    i, j, t = (da.arange(n, chunks=c, dtype=np.float32) for n, c in zip(shape, chunks, strict=True))
    waves = da.sin((t + (0.3 * i[:, None, None] - 0.6 * j[:, None])) / 2)
    return waves + da.random.default_rng(0).random(shape, chunks=chunks, dtype=np.float32)


def write_netcdf(folder: Path) -> None:
    values = sea()
    for day, time in enumerate(xr.date_range("2001", periods=365)):
        sst = xr.DataArray(values + day, dims=["lat", "lon"], name="sst").expand_dims(time=[time])
        sst.to_netcdf(folder / f"{day:03}.nc")


def open_netcdf(folder: Path) -> da.Array:
    return xr.open_mfdataset(sorted(folder.glob("*.nc")), data_vars="all").sst.data


def write_segy(folder: Path, shape: tuple[int, int, int] = (300, 400, 1500)) -> None:
    cube = np.random.default_rng(0).standard_normal(shape, np.float32)
    segyio.tools.from_array3D(folder / "survey.sgy", cube, format=5)


def open_segy(folder: Path) -> da.Array:
    options = {"engine": "sgy_engine", "dim_byte_fields": {"iline": 189, "xline": 193}}
    Progress.set_defaults(disable=True)
    return xr.open_dataset(folder / "survey.sgy", chunks={}, **options)["data"].data


def fibre(minutes: int = 42) -> da.Array:
    """Minutes of 500 channels at 1 kHz, one a chunk. Each is the same noise at another gain."""
    minute = np.random.default_rng(0).standard_normal((60_000, 500), np.float32)
    gains = da.linspace(1, 2, minutes, chunks=1, dtype=np.float32)
    return (gains[:, None, None] * da.from_array(minute, -1)).reshape(-1, 500)
