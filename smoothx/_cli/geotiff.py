"""GeoTIFF. GDAL describes the input as XML, and makes the output from that once it is edited."""

from __future__ import annotations

import argparse
import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import MemoryFile
from rasterio.windows import Window

from .._core import arrays
from .._core.arrays import Array
from . import decoding, georeferencing
from .running import Runner
from .stored import Group, Reader, Region, Results, Source, Stored, in_whole_chunks, name_losses

_LOSSLESS = re.compile("DEFLATE|LZW|ZSTD|LZMA|PACKBITS|LERC.*")
_TYPES = {"f4": "Float32", "f8": "Float64", "u1": "Byte", "u2": "UInt16"}
_NEAR = 1e-6  # GDAL takes a float within about half this share of the nodata for the nodata
_TILE = 256
_EVERY_NAMESPACE = {"copy_src_mdd": True}  # of the file's tags


class _Bands(NamedTuple):
    """How the bands that hold data are stored. The arrays broadcast against them."""

    numbers: list[int]
    dtype: np.dtype[Any]
    scales: Array
    offsets: Array
    nodata: float | None = None
    has_mask: bool = False  # for all bands at once, or as alpha
    alphas: tuple[int, ...] = ()
    path: Path | None = None

    @property
    def is_packed(self) -> bool:
        return bool((self.scales != 1).any() or self.offsets.any())


class _Layout(NamedTuple):
    bands: _Bands
    description: bytes  # as GDAL's virtual format
    options: dict[str, Any]  # to create a file like it
    stored: Stored  # as it was read
    labels: dict[str, Stored]


def _is_nodata(values: Array, nodata: float) -> Array:
    """As GDAL compares."""
    with np.errstate(all="ignore"):
        is_equal = values == (values.dtype.type(nodata) if values.dtype.kind == "f" else nodata)
        if values.dtype.kind != "f":
            return is_equal
        return is_equal | (abs(values - nodata) < 4 * np.finfo("f4").eps * abs(nodata))


def _read(bands: _Bands, dtype: np.dtype[Any], region: Region) -> Array:
    numbers, window = bands.numbers[region[0]], Window.from_slices(*region[1:])
    with rasterio.open(bands.path) as file:
        stored = file.read(numbers, window=window)
        marks = [file.read(each, window=window) for each in bands.alphas]
        if file.mask_flag_enums[numbers[0] - 1] == [MaskFlags.per_dataset]:
            marks.append(file.read_masks(numbers[0], window=window))
    missing = (
        np.zeros(stored.shape, bool) if bands.nodata is None else _is_nodata(stored, bands.nodata)
    )
    for mark in marks:
        missing |= mark == 0
    values = stored.astype(dtype, copy=False)
    if bands.is_packed:
        values = values * bands.scales[region[0]] + bands.offsets[region[0]]
    values[missing] = np.nan
    return values


def _bands(file: Any, path: Path, nodata: Any) -> _Bands:
    kinds = dict(zip(file.indexes, file.colorinterp, strict=True))
    alphas = tuple(n for n, kind in kinds.items() if kind == ColorInterp.alpha and n > 1)
    numbers = [n for n in kinds if n not in alphas]
    dtype = np.dtype(file.dtypes[0].replace("complex_int16", "c8"))
    scales, offsets = np.array([file.scales, file.offsets])[:, np.subtract(numbers, 1), None, None]
    nodata = {None: file.nodata, "none": None}.get(nodata, nodata)
    has_mask = bool(alphas) or MaskFlags.per_dataset in file.mask_flag_enums[0]
    return _Bands(numbers, dtype, scales, offsets, nodata, has_mask, alphas, path)


def _tile(bands: _Bands, options: dict[str, Any], width: int) -> tuple[int, int, int]:
    """The samples that are stored together."""
    count = len(bands.numbers) if bands.has_mask or options["interleave"] == "PIXEL" else 1
    return count, options["blockysize"], options.get("blockxsize", width)


def read(path: Path, args: argparse.Namespace) -> Source:
    with rasterio.open(path) as file, MemoryFile(ext=".vrt") as description:
        rasterio.shutil.copy(file, description.name, driver="VRT", **_EVERY_NAMESPACE)
        bands, options = _bands(file, path, getattr(args, "nodata", None)), _creation_options(file)
        dims = {"band": len(bands.numbers), "y": file.height, "x": file.width}
        dtype = np.promote_types(bands.dtype, "f8" if bands.is_packed else "f4")
        data = Reader(tuple(dims.values()), dtype, partial(_read, bands, dtype))
        labels = {"band": Stored(("band",), np.array(bands.numbers), {})}
        labels |= georeferencing.labels(file)
        attrs = _attributes(file, bands.numbers)
        attrs |= {"grid_mapping": "spatial_ref"} if "spatial_ref" in labels else {}
        stored = Stored(tuple(dims), data, attrs, _tile(bands, options, file.width))
        history = {key: value for key, value in file.tags().items() if key == "history"}
        has_classes = file.colorinterp[0] == ColorInterp.palette
        own = {"control points": file.gcps[0], "RPCs": file.rpcs, "alpha": bands.alphas}
        return Source(
            "geotiff",
            [path],
            {"/": Group(labels | {"data": stored}, dims, history)},
            apart=("band",),
            notes=["its overviews are left out; gdaladdo makes new ones"] * bool(file.overviews(1)),
            layout=_Layout(bands, description.read(), options, stored, labels),
            has_classes=has_classes,
            lost_elsewhere=[name for name, a in (own | {"the palette": has_classes}).items() if a],
            made_up=() if file.transform.is_rectilinear and file.transform.a else ("y", "x"),
        )


def _attributes(file: Any, numbers: list[int]) -> dict[str, Any]:
    """The tags of the file, and what its bands agree on. Tags are text, so none packs or masks."""
    tags = [file.tags(n).items() for n in numbers]
    attrs = file.tags() | {k: v for k, v in tags[0] if all((k, v) in each for each in tags)}
    for key, values in ("units", file.units), ("long_name", file.descriptions):
        if len(own := {values[n - 1] for n in numbers}) == 1 and all(own):
            attrs[key] = own.pop()
    return {key: value for key, value in attrs.items() if key not in (*decoding.PACKING, "history")}


def _creation_options(file: Any) -> dict[str, Any]:
    structure, (rows, columns) = file.tags(ns="IMAGE_STRUCTURE"), file.block_shapes[0]
    options = {"interleave": structure.get("INTERLEAVE", "BAND"), "blockysize": rows}
    if codec := structure.get("COMPRESSION"):
        options["compress"] = codec if _LOSSLESS.fullmatch(codec) else "DEFLATE"
        options["predictor"] = structure.get("PREDICTOR", 1)
    is_tiled = columns != file.width or (rows == columns and rows % 16 == 0)
    return options | ({"tiled": True, "blockxsize": columns} if is_tiled else {})


def write(source: Source, results: Results, path: Path, runner: Runner) -> None:
    name, *others = results.names
    stored = source.groups[results.group].variables[name]
    if others or len(stored.dims) not in (2, 3) or stored.data.dtype.kind != "f":
        raise ValueError(
            "a GeoTIFF holds one real variable of two or three dims; write NetCDF or Zarr"
        )
    if isinstance(source.layout, _Layout):
        data, root, bands, options = stored.lazy, *_like_the_input(source, results, stored)
    else:
        raster = georeferencing.as_raster(source, results.group, name)
        data, root, bands, options = raster.data, *_from_attributes(raster)
        kept = {name, *raster.coords}
        rest = (each for _, each, _ in source.variables() if each not in kept)
        name_losses(rest, "left out, as a GeoTIFF holds one variable")
    root.attrib |= {"rasterYSize": str(data.shape[1]), "rasterXSize": str(data.shape[2])}
    _set_tags(root, {"history": source.groups["/"].attrs["history"]})
    for band in root.iter("VRTRasterBand"):
        band.set("dataType", _TYPES[bands.dtype.str[1:]])
        _set_text(band, "NoDataValue", bands.nodata)
    kinds = [band.findtext("ColorInterp") for band in root.iter("VRTRasterBand")]
    options |= {"photometric": "RGB"} if kinds[:3] == ["Red", "Green", "Blue"] else {}
    with MemoryFile(ElementTree.tostring(root), ext=".vrt") as empty:
        rasterio.shutil.copy(
            empty.name, path, "GTiff", sparse_ok=True, bigtiff="if_safer", **options
        )
    if bands.path:
        _copy_tags_of_bands(bands, path)
    tile = _tile(bands, options, data.shape[2])
    runner.store([(in_whole_chunks(data, tile), partial(_write, path, bands))], lock=path)


def _copy_tags_of_bands(bands: _Bands, path: Path) -> None:
    """GDAL leaves these out when it copies every namespace of the file."""
    with rasterio.open(bands.path) as old, rasterio.open(path, "r+") as new:
        for band in (*bands.numbers, *bands.alphas):
            for space in {None, *old.tag_namespaces(band)} - {"IMAGE_STRUCTURE"}:
                tags = old.tags(band, space).items()
                new.update_tags(band, space, **{k: v for k, v in tags if "STATISTICS_" not in k})


def _like_the_input(
    source: Source, results: Results, stored: Stored
) -> tuple[Element, _Bands, dict[str, Any]]:
    layout, variables = source.layout, source.groups["/"].variables
    bands, root = layout.bands, ElementTree.fromstring(layout.description)
    stale = {"SimpleSource", "ComplexSource", "MaskBand", "OverviewList", "Overview", "Histograms"}
    for parent in list(root.iter()):
        parent[:] = [
            each
            for each in parent
            if each.tag not in stale
            and each.get("domain") != "IMAGE_STRUCTURE"
            and "STATISTICS_" not in each.get("key", "")
        ]
    moved = [d for d in stored.dims if d not in variables or variables[d].is_new]
    moved = [d for d in moved if d in variables or stored.lazy.shape != layout.stored.data.shape]
    if "band" in moved:
        raise ValueError("a GeoTIFF keeps its bands, and this changes them; write NetCDF or Zarr")
    elements = root.findall("VRTRasterBand")
    if moved:
        if root.find("GCPList") is not None or root.find("Metadata[@domain='RPC']") is not None:
            raise ValueError("this moves the pixels, so control points and RPCs would be false")
        transform = georeferencing.moved(root.findtext("GeoTransform"), layout.labels, variables)
        _set_text(root, "GeoTransform", transform)
        name_losses(["alpha"] * bool(bands.alphas), "left out, as the pixels have moved")
        for number in bands.alphas:
            root.remove(elements[number - 1])
        bands = bands._replace(alphas=())
    is_repacked = results.is_same_quantity
    for band in (elements[number - 1] for number in bands.numbers):
        if stored.attrs.get("units") != layout.stored.attrs.get("units"):
            _set_text(band, "UnitType", stored.attrs.get("units"))
        for tag in () if is_repacked else ("Scale", "Offset"):
            _set_text(band, tag, None)
    if not is_repacked:
        bands = bands._replace(scales=bands.scales**0, offsets=0 * bands.offsets)
    if not source.has_classes:
        nodata = np.nan if bands.has_mask and bands.nodata is None else bands.nodata
        bands = bands._replace(dtype=arrays.result_dtype(bands.dtype), nodata=nodata)
    return root, bands, layout.options | _EVERY_NAMESPACE


def _from_attributes(raster: Any) -> tuple[Element, _Bands, dict[str, Any]]:
    root, count = Element("VRTDataset"), len(raster)
    for tag, text in georeferencing.of_raster(raster).items():
        _set_text(root, tag, text)
    if root.find("GeoTransform") is None:
        warnings.warn(f"{raster.name} has no coordinates, so the raster has no place", stacklevel=1)
    own = (*decoding.PACKING, "grid_mapping", "coordinates")
    _set_tags(root, {key: value for key, value in raster.attrs.items() if key not in own})
    dim = raster.dims[0]
    for k in range(count):
        band = SubElement(root, "VRTRasterBand", band=str(k + 1))
        _set_text(band, "UnitType", raster.attrs.get("units"))
        _set_text(band, "Description", raster.attrs.get("long_name", raster.name))
        _set_tags(band, {dim: raster[dim].values[k]} if dim in raster.coords else {})
    ones = np.ones((count, 1, 1))
    bands = _Bands(list(range(1, count + 1)), raster.dtype, ones, 0 * ones, np.nan)
    rows, columns = (min(_TILE, n + -n % 16) for n in raster.shape[1:])
    options = {"interleave": "BAND", "tiled": True, "blockxsize": columns, "blockysize": rows}
    return root, bands, options


def _set_text(parent: Element, tag: str, text: Any) -> None:
    parent[:] = [each for each in parent if each.tag != tag]
    if text is not None:
        SubElement(parent, tag).text = str(text)


def _set_tags(parent: Element, tags: dict[str, Any]) -> None:
    plain = (each for each in parent.findall("Metadata") if not each.get("domain"))
    if (metadata := next(plain, None)) is None:
        metadata = SubElement(parent, "Metadata")
    metadata[:] = [each for each in metadata if each.get("key") not in tags]
    for key, value in tags.items():
        SubElement(metadata, "MDI", key=str(key)).text = str(value)


def _encoded(bands: _Bands, region: Region, block: Array, missing: Array) -> Array:
    if bands.is_packed:
        block = (block - bands.offsets[region[0]]) / bands.scales[region[0]]
    if bands.dtype.kind != "f":
        if bands.nodata is None and not bands.has_mask and missing.any():
            raise ValueError("the result has gaps; give --nodata a class number to mark them with")
        return np.where(missing, bands.nodata or 0, block.round()).astype(bands.dtype)
    values, nodata = block.astype(bands.dtype), bands.nodata
    if nodata is not None and not np.isnan(nodata):
        if (is_near := _is_nodata(values, nodata)).any():
            values[is_near] = nodata * (1 - _NEAR) or np.finfo(values.dtype).tiny
        values[missing] = nodata
    return values


def _write(path: Path, bands: _Bands, region: Region, block: Array) -> None:
    numbers, window = bands.numbers[region[0]], Window.from_slices(*region[1:])
    values = _encoded(bands, region, block, missing := np.isnan(block))
    if bands.alphas:
        with rasterio.open(bands.path) as old:
            values = np.concatenate([values, old.read(bands.alphas, window=window)])
        numbers = [*numbers, *bands.alphas]
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True, GDAL_NUM_THREADS="ALL_CPUS"):
        with rasterio.open(path, "r+") as file:
            file.write(values, numbers, window=window)
            if bands.has_mask:
                file.write_mask(~missing.all(0), window=window)
        with rasterio.open(path) as file:  # GDAL can fail to write, and yet raise nothing
            bits = f"u{values.itemsize}"
            if not np.array_equal(file.read(numbers, window=window).view(bits), values.view(bits)):
                raise OSError(f"{path.name} does not hold what was written to it")
