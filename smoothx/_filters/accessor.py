"""The ``.smooth`` accessor of DataArray, Dataset and DataTree."""

from __future__ import annotations

import inspect
from typing import Any

import xarray as xr

from .._labels.variables import Labelled
from .bands.methods import Bands
from .boxes.methods import Boxes
from .diffusion.methods import Diffusion
from .dips.methods import Dips
from .fits.methods import Fits
from .poles.methods import Poles
from .ranks.methods import Ranks
from .slopes.methods import Slopes
from .splines.methods import Splines
from .splines.whittaker_methods import Whittaker
from .spreads.methods import Spreads
from .taps.methods import Taps
from .totals.methods import Totals


class Smooth(
    Poles[Labelled],
    Boxes[Labelled],
    Taps[Labelled],
    Spreads[Labelled],
    Ranks[Labelled],
    Totals[Labelled],
    Bands[Labelled],
    Fits[Labelled],
    Diffusion[Labelled],
    Slopes[Labelled],
    Splines[Labelled],
    Whittaker[Labelled],
    Dips[Labelled],
):
    """Smoothing filters, by dim name. Importing smoothx adds this as ``.smooth``.

    A Dataset smooths each numeric data variable along the named dims that it has. Masks,
    times, text, flags and what describes the grid pass through. A DataTree does so in each node.
    """

    def __repr__(self) -> str:
        lines = [f"<smoothx filters along dims {tuple(self._obj.dims)}>"]
        for name, method in (item for kind in Smooth.__bases__ for item in vars(kind).items()):
            if not name.startswith("_"):
                first = list(inspect.signature(method).parameters)[1]
                call = f"{name}({first}{'' if first == 'dim' else ', dim'})"
                lines.append(f"  .{call:<22} {(method.__doc__ or '').partition(chr(10))[0]}")
        return "\n".join(lines)


class _Uncached:
    """xarray would keep the accessor on its object, in a cycle that outlives the last use."""

    def __get__(self, obj: Any, _: type) -> Any:
        return Smooth if obj is None else Smooth(obj)


for _kind, _register in (
    (xr.DataArray, xr.register_dataarray_accessor),
    (xr.Dataset, xr.register_dataset_accessor),
    (xr.DataTree, xr.register_datatree_accessor),
):
    _register("smooth")(Smooth)  # warns if another library has the name
    setattr(_kind, "smooth", _Uncached())  # noqa: B010
