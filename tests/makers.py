"""Files for the command's tests, written by hand or by the formats' own libraries."""

import struct

import numpy as np
import rasterio
import segyio


def write_segy(path, traces, code=5, order=">", binary=None, **headers):
    """Written by hand. ``b189=...`` gives a value for each trace at that byte of its header."""
    rng, start = np.random.default_rng(0), bytearray(b"C" * 3200 + bytes(400))
    for byte, (kind, value) in (
        {3217: ("H", 4000), 3221: ("H", traces.shape[1]), 3225: ("H", code)} | (binary or {})
    ).items():
        struct.pack_into(order + kind, start, byte - 1, value)
    with open(path, "wb") as file:
        file.write(start)
        for i, trace in enumerate(traces):
            header = bytearray(bytes(232) + rng.bytes(8))
            for byte, values in headers.items():
                kind = "i" if byte in ("b189", "b193") else "H"
                struct.pack_into(
                    order + kind,
                    header,
                    int(byte[1:]) - 1,
                    int(np.broadcast_to(values, len(traces))[i]),
                )
            file.write(header + trace.astype(order + {5: "f4", 3: "i2"}[code]).tobytes())


def parts(path, endian="big"):
    """The file's header, its trace headers, and its traces."""
    with segyio.open(path, ignore_geometry=True, endian=endian) as file:
        raw, traces = np.fromfile(path, np.uint8), file.trace.raw[:]
    return raw[:3600], raw[3600:].reshape(len(traces), -1)[:, :240], traces


def write_raster(path, bands, then=lambda file: None, **profile):
    count, height, width = bands.shape
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 4e5 + 1 / 3, 0, -10, 5e6)}
    profile = place | {"dtype": bands.dtype} | profile
    with rasterio.open(path, "w", "GTiff", width, height, count, **profile) as file:
        file.write(bands)
        then(file)
