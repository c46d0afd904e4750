"""Which variables of a Dataset are data, by the CF and UGRID conventions and common usage."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from . import storage

# A variable with one of these attributes holds codes or indices, or only attributes.
_MARKS = re.compile(
    r"flag_(values|masks|meanings|method)|(bit|flag)_\d+_description|cf_role|grid_mapping_name"
    r"|compress|(sample|instance)_dimension|geometry_type|start_index"
)
# These standard names, or long names, are those of codes and of the grid.
_CODES = re.compile(
    r"(.*[ _])?(status|quality)_flag|.*_binary_mask|.*_classification|land_cover(_lccs)?"
    r"|(area|cloud|precipitation|soil|vegetation)_type|type_of_\w+_vegetation|region|cell_area"
)
_DESCRIBES_CODES = re.compile(r"yyyy-?mm|%y-?%m|code.table", re.IGNORECASE)
_INTEGER_CODES = re.compile(r"qc|(qc)?flags?|[a-z]*mask")  # as a word of the name
_GEOMETRY = ("cdp_x", "cdp_y")  # segysak's positions of the traces
# These attributes name variables that describe the grid.
_POINTERS = re.compile(
    r"bounds|climatology|grid_mapping|cell_measures|formula_terms|(part_)?node_count|interior_ring"
    r"|location_index_set|\w+_connectivity|(\w+_)?coordinates|volume_shape_type"
)


def words(text: object) -> list[str]:
    return [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(text))]


def smoothable(obj: xr.DataArray | xr.Dataset) -> dict[Hashable, xr.Variable]:
    if isinstance(obj, xr.DataArray):
        return {obj.name: obj.variable}
    of_the_grid: set[Hashable] = set(_GEOMETRY)
    ancillary: set[Hashable] = set()
    for variable in obj.variables.values():
        for key, value in storage.notes(variable).items():
            if _POINTERS.fullmatch(str(key)):
                # In "area: a" only the second word is a variable.
                of_the_grid.update(word for word in str(value).split() if not word.endswith(":"))
            elif key == "ancillary_variables":
                ancillary.update(value if isinstance(value, list) else str(value).split())
    numeric = {name: obj.variables[name] for name in obj.data_vars}
    return {
        name: variable
        for name, variable in numeric.items()
        if variable.dtype.kind in "iufc"
        and name not in of_the_grid
        and not _holds_codes(name, variable, name in ancillary)
    }


def _holds_codes(name: Hashable, variable: xr.Variable, is_ancillary: bool) -> bool:
    notes = storage.notes(variable)
    marks = {key for key in notes if _MARKS.fullmatch(str(key))}
    if storage.flags_mark_gaps(variable):
        marks -= {"flag_values", "flag_meanings"}
    names = notes.get("standard_name"), "_".join(words(notes.get("long_name")))
    unit = str(notes.get("units", ""))
    texts = (unit, str(notes.get("long_name")) if unit in ("", "1", "~") else "")
    if marks or any(_CODES.fullmatch(str(each)) for each in names):
        return True
    if any(map(_DESCRIBES_CODES.search, texts)):
        return True
    # A fill value turns integers into floats as they are read. Packed ones stand for real numbers.
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype.type))
    is_whole = stored.kind in "iu" and notes.get("scale_factor", 1) == 1
    return is_whole and (is_ancillary or any(map(_INTEGER_CODES.fullmatch, words(name))))
