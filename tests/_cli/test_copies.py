"""The one rule of every format: all but the chosen variable comes back as it was stored.

Each format's own library is the judge, since xarray would hide what it changes.
"""

import itertools
import json
from pathlib import Path
from typing import NamedTuple

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio
import reference
import zarr
from makers import write_raster
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp
from reference import assert_close

from smoothx._cli import stored

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


class Seen(NamedTuple):
    rest: dict  # all that must not change
    values: np.ndarray  # of the chosen variable, with NaN where the reader sees a gap
    history: str


def exact(value):
    value = np.asarray(value)
    return str(value.dtype), value.shape, repr(value.tolist())


def see_netcdf(path, chosen):
    rest, found = {}, []

    def visit(group):
        rest[group.path] = [(k, len(a), a.isunlimited()) for k, a in group.dimensions.items()]
        rest[group.path, "types"] = repr([group.enumtypes, group.vltypes, group.cmptypes])
        rest[group.path, "order"] = list(group.variables), list(group.groups)
        rest.update({(group.path, key): exact(each) for key, each in vars_of(group).items()})
        for name, each in group.variables.items():
            form = each.dimensions, each.shape, each.chunking(), each.filters(), each.endian()
            rest[group.path, name, "form"], attrs = form, vars_of(each)
            if name == chosen:
                values = each[...]
                assert not np.isnan(values.compressed()).any(), "a gap that the reader cannot see"
                found.append(values.astype(float).filled(np.nan))
                attrs = {k: attrs.get(k) for k in ("units", "long_name", "coordinates", "note")}
            else:
                each.set_auto_maskandscale(False)
                each.set_auto_chartostring(False)
                rest[group.path, name] = str(each.datatype), exact(each[...])
            rest[group.path, name, "attrs"] = {key: exact(value) for key, value in attrs.items()}
        for child in group.groups.values():
            visit(child)

    def vars_of(owner):
        return {key: owner.getncattr(key, encoding="latin-1") for key in owner.ncattrs()}

    with netCDF4.Dataset(path) as file:
        visit(file)
        rest["model"], history = file.data_model, vars_of(file).get("history", "")
    rest.pop(("/", "history"), None)
    return Seen(rest, *found, history)


def see_zarr(path, chosen):
    root = zarr.open_group(path, mode="r", use_consolidated=False)
    array, summaries = root[chosen], {"zarr.json", ".zmetadata", ".zattrs"}
    files = {each.relative_to(path): each for each in Path(path).rglob("*") if each.is_file()}
    rest = {
        name: each.read_bytes()
        for name, each in files.items()
        if str(name) not in summaries and not name.is_relative_to(chosen)
    }
    codecs = [
        json.dumps(getattr(a, "cname", 0), default=str) + type(a).__name__
        for a in array.compressors
    ]
    rest["form"] = array.metadata.zarr_format, array.chunks, array.shards, array.order, codecs
    rest["dims"] = (
        getattr(array.metadata, "dimension_names", 0),
        array.attrs.get("_ARRAY_DIMENSIONS"),
    )
    rest["attrs"] = {**root.attrs, "history": 0}, array.attrs["nested"]
    rest["consolidated"] = zarr.open_group(path, mode="r").metadata.consolidated_metadata is None
    values, fill = array[...], array.fill_value
    values = np.where(values == fill, np.nan, values) if fill else values
    return Seen(rest, values * array.attrs.get("scale_factor", 1.0), root.attrs.get("history", ""))


def see_geotiff(path, chosen):
    with rasterio.open(path) as file:
        rest = {key: each for key, each in file.profile.items() if key not in ("dtype", "nodata")}
        for key in "colorinterp", "descriptions", "units", "scales", "offsets", "rpcs":
            rest[key] = getattr(file, key)
        rest["gcps"] = [(a.row, a.col, a.x, a.y) for a in file.gcps[0]], file.gcps[1]
        for band, space in itertools.product([0, *file.indexes], [None, "OWN"]):
            rest[band, space] = file.tags(band, space)
            rest[band, space].pop("history", None)
        values = file.read(masked=True).astype(float).filled(np.nan)
        if file.colorinterp[-1] == ColorInterp.alpha:
            values, rest["alpha"] = values[:-1], file.read(file.count).tolist()
        return Seen(rest, values, file.tags().get("history", ""))


def check(run, path, chosen, dim, axis):
    """Run the command on a file, and again on its own output."""
    see = {".zarr": see_zarr, ".tif": see_geotiff}.get(Path(path).suffix, see_netcdf)
    group, _, name = chosen.rpartition("/")
    for output in "once", "twice":
        output += Path(path).suffix
        run(
            "box",
            Path(path),
            output,
            "--size 3 --var",
            name,
            "--dim",
            dim,
            group and f"--group {group}",
        )
        before, after = (see(each, chosen if see is see_zarr else name) for each in (path, output))
        assert after.rest == before.rest
        assert after.history.startswith(before.history) and "smoothx box" in after.history
        expected = reference.smooth("box", before.values, 3, axis)
        assert_close(after.values, expected, before.values, tolerance=1e-6)
        path = output


@pytest.mark.parametrize(
    ("name", "chosen", "dim", "axis"),
    [
        ("A1B_north_america.nc", "air_temperature", "longitude", 2),
        ("argo_13857_prof.nc", "TEMP", "N_LEVELS", 1),
        ("arm_ir_grid.nc", "longitude", "lon", 0),
        ("arm_ship.nc", "roll", "time", 0),
        ("arm_soil.cdf", "tsoil_W", "time", 0),
        ("arm_sonde.cdf", "tdry", "time", 0),
        ("atlantic_profiles.nc", "theta", "depth", 0),
        ("gdr_1.h5", "RawData", "phony_dim_1", 1),
        ("nemo_tos.nc", "tos", "x", 2),
        ("orca2_votemper.nc", "votemper", "dim0", 0),
        ("ostia_monthly.nc", "surface_temperature", "time", 0),
        ("stretched_sst.nc", "TEMP", "LAT", 2),
        ("rpcs.tif", "data", "y", 1),
        ("small_dem.tif", "data", "x", 2),
    ],
)
def test_real_files(name, chosen, dim, axis, run, real_files):
    if name == "arm_ir_grid.nc":  # netCDF4 masks all its data, so it can judge only the rest
        run("box", real_files / name, "out.nc --size 3")
        before, after = (see_netcdf(a, "ir_temperature") for a in (real_files / name, "out.nc"))
        assert after.rest == before.rest
        assert 268 < np.nanmin(after.values) < np.nanmax(after.values) < 298
    else:
        check(run, real_files / name, chosen, dim, axis)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch, request):
    if "real" not in request.node.name:
        monkeypatch.setattr(stored.block, "__defaults__", (40,))
        monkeypatch.setattr("smoothx._cli.netcdf._TINY", 8)


def add(group, name, kind, dims, values, attrs=(), **options):
    variable = group.createVariable(name, kind, dims, **options)
    variable.set_auto_maskandscale(False)
    if values is not None:
        variable[...] = values
    variable.setncatts(dict(attrs))
    return variable


def add_others(file):
    """What a trip through decoding would change."""
    add(file, "t", "f8", "t", np.arange(12), {"units": "seconds since 2020-03-01 09:15:00 0:00"})
    add(file, "bytes", "i1", "t", -36, {"_Unsigned": "true"})
    add(
        file,
        "date",
        "f8",
        "t",
        -1,
        {"units": "days since 1-1-1", "calendar": "noleap"},
        fill_value=-1,
    )
    packing = {"scale_factor": np.float32(1e-4), "add_offset": np.float32(101325)}
    add(file, "packed", "i2", ("t", "x"), 3, packing)
    add(file, "both", "f4", "x", -9, {"missing_value": np.float32(-9)}, fill_value=np.nan)
    add(file, "unwritten", "i4", "x", None)
    add(file, "square", "f4", ("x", "x"), np.eye(10))
    add(file, "scalar", "i2", (), 7)
    for name in "text", "more_text":
        add(file, name, "S1", ("t", "x"), np.full((12, 10), b"\xe9"), fill_value=b" ")
    file.setncatts({"mode": "odd", "history": b"caf\xe9", "numbers": np.int16([1, 2])})
    file.createDimension("unused", 3)
    if file.data_model != "NETCDF4":
        return
    add(file, "long", "i8", "t", 1_700_000_000_000_000_001, fill_value=-1)
    add(file, "big", ">f8", "x", 1.5, endian="big", compression="zlib", fletcher32=True)
    add(file, "names", str, "x", np.array(["é", ""] * 5, object))
    file.createVariable("name", str)[...] = "one"
    file.setncattr_string("string", "of another type")
    cloud = file.createEnumType("u1", "cloud_t", {"clear": 0, "grey": 1})
    add(file, "cloud", cloud, "x", None, fill_value=255)[:3] = 1
    pair = file.createCompoundType(np.dtype([("a", "i2"), ("b", "f8")]), "pair_t")
    child = file.createGroup("a/b")
    child.createDimension("x", 2)
    add(child, "pairs", pair, "x", np.array([(1, 2), (3, 4)], pair.dtype))
    ragged = child.createVariable("ragged", child.createVLType("i4", "ragged_t"), "x")
    ragged[0], ragged[1] = np.int32([1]), np.int32([2, 3])


STORAGE = {  # the type, the stored number of a gap, and the attributes
    "fill": ("f4", -999, {"_FillValue": -999}),
    "missing value": ("f8", -999, {"missing_value": -999.0}),
    "default fill": ("f4", netCDF4.default_fillvals["f4"], {}),
    "range": ("i4", -9999, {"valid_min": np.int32(0)}),
    "packed": ("i2", -1, {"_FillValue": -1, "scale_factor": 0.25, "add_offset": 280.0}),
    "unsigned": ("i1", -1, {"_FillValue": -1, "_Unsigned": "true"}),
}
CODECS = [
    {},
    {"compression": "zlib", "complevel": 6, "chunksizes": (5, 4)},
    {"compression": "zstd", "shuffle": False, "chunksizes": (1, 10)},
    {"compression": "bzip2", "fletcher32": True, "chunksizes": (12, 3)},
    {"compression": "szip", "szip_pixels_per_block": 4, "chunksizes": (6, 10)},
]
MODELS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC"]
MODELS += ["NETCDF4"] * len(CODECS)


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.parametrize("case", range(len(MODELS)))
def test_netcdf(case, storage, run, rng):
    kind, gap, attrs = STORAGE[storage]
    options = CODECS[case % len(CODECS)] if "4" in MODELS[case][:7] else {}
    values = np.where(rng.random((12, 10)) < 0.2, gap, rng.integers(1, 250, (12, 10))).astype(kind)
    with netCDF4.Dataset("in.nc", "w", format=MODELS[case]) as file:
        file.createDimension("t", None if case % 2 else 12)
        file.createDimension("x", 10)
        add_others(file)
        group = file["a"] if case > 6 else file
        attrs = attrs | {"units": "K", "note": "kept"}
        fill = attrs.pop("_FillValue", None)
        add(group, "v", kind, ("t", "x"), values, attrs, fill_value=fill, **options)
    check(run, "in.nc", "v", "t", 0)
    if MODELS[case] == "NETCDF4":
        with h5py.File("twice.nc") as file:
            assert file.attrs.get_id("string").dtype == object


@pytest.mark.parametrize("is_consolidated", [False, True])
@pytest.mark.parametrize(
    ("kind", "fill", "attrs"),
    [("f4", np.nan, {}), ("f8", -9999, {}), ("i2", -1, {"scale_factor": 0.5}), ("u1", 255, {})],
)
@pytest.mark.parametrize(
    "options",
    [
        {"zarr_format": 2, "compressors": {"id": "zlib"}, "order": "F"},
        {"zarr_format": 2, "compressors": None},
        {"zarr_format": 3, "compressors": zarr.codecs.BloscCodec(cname="lz4")},
        {"zarr_format": 3, "shards": (6, 10)},
    ],
)
@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
@pytest.mark.filterwarnings("ignore::zarr.errors.UnstableSpecificationWarning")
def test_zarr(options, kind, fill, attrs, is_consolidated, run, rng):
    version = options["zarr_format"]
    root = zarr.open_group("in.zarr", zarr_format=version, attributes={"deep": {"a": [None, 1]}})

    def add(name, dims, attrs=(), **options):
        named = {"dimension_names": dims} if version == 3 else {}
        attrs = dict(attrs) | ({"_ARRAY_DIMENSIONS": dims} if version == 2 and dims else {})
        return root.create_array(name, attributes=attrs, **named, **options)

    own = {key: value for key, value in options.items() if key != "zarr_format"}
    attrs = attrs | {"nested": {"b": {"c": 1}}}
    v = add(
        "g/v", ["t", "x"], attrs, shape=(12, 10), chunks=(2, 5), dtype=kind, fill_value=fill, **own
    )
    v[2:] = rng.integers(1, 250, (10, 10))  # two chunks stay unwritten
    add("t", ["t"], {"units": "seconds since 2020-03-01 09:15:00 0:00"}, data=np.arange(12))
    add("g/unnamed", None, data=np.ones((3, 3, 3)))
    add("headers", ["t"], data=np.zeros(12, [("a", "i2"), ("b", "f4")]))
    if is_consolidated:
        zarr.consolidate_metadata("in.zarr")
    add("late", ["x"], data=np.arange(10))
    check(run, "in.zarr", "g/v", "t", 0)
    assert "late" in zarr.open_group("twice.zarr", mode="r")


def tagged(file):
    file.update_tags(code="007", AREA_OR_POINT="Point")
    file.update_tags(ns="OWN", version="1.10")
    file.update_tags(2, wavelength="0.50")
    file.update_tags(2, ns="OWN", gain="2")
    file.units, file.descriptions = (
        ("m", "K", "", "")[: file.count],
        ("red", *[""] * (file.count - 1)),
    )


POINTS = [GroundControlPoint(*each) for each in [(0, 0, 5, 50), (0, 48, 6, 51), (32, 0, 4, 49)]]


@pytest.mark.parametrize(
    "place",
    [
        {},
        {"crs": "+proj=eqearth"},
        {"crs": "EPSG:4326", "transform": None, "gcps": POINTS},
        {"transform": rasterio.Affine(8, 6, 4e5, 6, -8, 5e6)},
    ],
)
@pytest.mark.parametrize(
    ("kind", "profile"),
    [
        ("i2", {"nodata": 0, "compress": "lzw", "predictor": 2, "blockysize": 3}),
        ("f4", {"nodata": np.nan, "compress": "zstd", "interleave": "band"}),
        ("f8", {"tiled": True, "blockxsize": 16, "blockysize": 16}),
        ("u1", {"photometric": "RGB", "alpha": "YES", "compress": "deflate"}),
    ],
)
def test_geotiff(kind, profile, place, run, rng):
    bands = rng.integers(0, 9, (4 if "alpha" in profile else 2, 32, 48)).astype(kind)
    bands[bands == 0] = profile.get("nodata", 0)
    write_raster("in.tif", bands, tagged, **profile, **place)
    check(run, "in.tif", "data", "y", 1)
