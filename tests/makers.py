"""Files for the command's tests, written by hand or by the formats' own libraries."""

import math
import struct

import numpy as np
import rasterio
import segyio


def ibm_words(values):
    """By the definition, in exact arithmetic: the nearest 24-bit fraction times a power of 16."""
    words = []
    for value in np.ravel(values).tolist():
        power = -(-math.frexp(value)[1] // 4)
        fraction = math.floor(math.ldexp(abs(value), 24 - 4 * power) + 0.5)
        words.append(((value < 0) << 31 | power + 64 << 24 | fraction) if value else 0)
    return np.reshape(words, np.shape(values)).astype("u4")


SEGY_TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
SEGY_TYPES |= {10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}


def segy_samples(trace, code, order):
    if code in (7, 15):
        endian = "big" if order == ">" else "little"
        return b"".join(int(each).to_bytes(3, endian, signed=code == 7) for each in trace)
    is_coded = code != 1 or trace.dtype == "u4"
    return (trace if is_coded else ibm_words(trace)).astype(order + SEGY_TYPES[code]).tobytes()


def write_segy(path, traces, code=5, order=">", binary=None, around=(b"", b""), extra=0, **headers):
    """Written by hand. ``b189=...`` gives a value for each trace at that byte of its header.

    ``around`` lies before and after the traces, each of which has ``extra`` more headers.
    """
    rng, start = np.random.default_rng(0), bytearray(b"C" * 3200 + bytes(400))
    usual = {3217: ("H", 4000), 3221: ("H", len(traces[0]) % 2**16), 3225: ("H", code)}
    for byte, (kind, value) in (usual | (binary or {})).items():
        struct.pack_into(order + kind, start, byte - 1, value)
    with open(path, "wb") as file:
        file.write(start + around[0])
        for i, trace in enumerate(traces):
            header = bytearray(b"".join(bytes(232) + rng.bytes(8) for _ in range(1 + extra)))
            for key, values in headers.items():
                byte, value = int(key[1:]), int(np.broadcast_to(values, len(traces))[i])
                is_short = byte in (29, 109, 115, 117, 169, 215, 397) or key[0] == "h"
                struct.pack_into(order + ("H" if is_short else "i"), header, byte - 1, value)
            file.write(header + segy_samples(trace, code, order))
        file.write(around[1])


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
