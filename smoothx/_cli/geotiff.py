"""GeoTIFF, which keeps its CRS, its transform and its nodata."""

from __future__ import annotations

import argparse
import threading
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rioxarray
import xarray as xr
from dask.base import get_scheduler
from rasterio.enums import MaskFlags

from .files import Source
from .running import Run

_CHUNKS = {"band": 1, "y": 2048, "x": 2048}
_LOSSLESS = {"deflate", "lzw", "zstd", "lzma", "packbits"}


def read(paths: Sequence[Path], args: argparse.Namespace) -> Source:
    (path,) = map(Path.resolve, paths)
    with rasterio.open(path) as file:
        has_mask = any(MaskFlags.per_dataset in flags for flags in file.mask_flag_enums)
        compression = str(file.profile.get("compress")).lower()
    raster: Any = rioxarray.open_rasterio(path, chunks=_CHUNKS, lock=False, masked=has_mask)
    notes = ["its mask becomes a nodata of NaN"] * has_mask
    layout = {"compress": compression} if compression in _LOSSLESS else {}
    return Source([path], {"/": raster.to_dataset(name="data")}, ("band",), notes, layout)


def _fingerprint(data: Any) -> Any:
    return data.view(f"u{data.dtype.itemsize}").sum(dtype=np.uint64)


def write(source: Source, group: str, names: Sequence[Hashable], path: Path, run: Run) -> None:
    ds = source.groups[group]
    raster = ds.set_coords([key for key, each in ds.data_vars.items() if not each.ndim])[names[0]]
    if len(names) > 1 or raster.ndim not in (2, 3) or raster.dtype.kind != "f":
        raise ValueError(
            "a GeoTIFF holds one real variable of two or three dims; write NetCDF or Zarr"
        )
    try:
        raster = raster.transpose(..., raster.rio.y_dim, raster.rio.x_dim)
    except rioxarray.exceptions.RioXarrayError as error:
        raise ValueError(
            "a GeoTIFF needs dims that are known as y and x; write NetCDF or Zarr"
        ) from error
    nodata, crs = raster.attrs.get("_FillValue", np.nan), raster.rio.crs
    is_own = isinstance(source.layout, dict)
    has_nodata = "_FillValue" in raster.attrs or bool(source.notes) or not is_own
    raster = raster.copy(data=raster.fillna(nodata).data).drop_encoding()
    raster = raster.rio.write_crs(crs) if crs else raster
    raster = raster.rio.write_nodata(nodata) if has_nodata else raster
    lock: Any = threading.Lock()
    if get_scheduler() is not None:
        from distributed import Lock

        lock = Lock(str(path))
    options = {"tiled": True, "interleave": "band", "bigtiff": "if_safer"} | (
        source.layout if is_own else {}
    )
    job = raster.rio.to_raster(
        path, lock=lock, compute=False, recalc_transform=not is_own, **options
    )
    _, expected = run(job, _fingerprint(raster.data))
    # GDAL can fail to write, as on a full disk, and yet raise nothing.
    stored: xr.DataArray = rioxarray.open_rasterio(path, chunks=_CHUNKS, lock=False)
    if _fingerprint(stored.data).compute() != expected:
        raise OSError(f"{path.name} does not hold what was written to it; is the disk full?")
