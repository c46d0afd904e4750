"""The methods of the periodic spline: spline and gcv."""

from __future__ import annotations

from typing import Any

from ..._calls import dispatch
from ..._core import checks
from ..._labels import coords, labels, resampling, rings, sizes, storage
from ..._labels.dims import named_dims, only_dim
from ..._labels.metadata import Meaning
from ..._labels.methods import Dims, Methods, Modes, Numbers, Sizes, Units, requested, smoothing
from ..._labels.request import Request
from ..._labels.units import is_amount
from ..._labels.variables import Labelled, Resampled
from . import SPLINE, functions
from . import alpha as alphas
from .interpolation import check_deriv


class Splines(Methods[Labelled]):
    @smoothing(functions.spline)
    def spline(
        self,
        alpha: Numbers | None = None,
        dim: Dims = None,
        *,
        order: int = 2,
        cutoff: Sizes | None = None,
        at: Any = None,
        mode: Modes = "wrap",
        cval: complex = 0.0,
        method: str | None = None,
        deriv: int = 0,
        workers: int | None = None,
        units: Units = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """Smooth with the discrete periodic spline.

        Gaps stay as they were, and need "wrap" and one dim that is not split over chunks.
        Unless `units` is "samples", alpha and derivatives use the coordinate's step in that unit.

        Parameters
        ----------
        alpha : float or mapping from dim
            The weight of roughness, from 0 up.
        cutoff : float, duration, length, or mapping from dim to any of these, optional
            The period whose amplitude is halved, in place of `alpha`.
        at : label or 1-D array_like of labels, optional
            Where to evaluate the periodic spline of degree ``2 * order - 1`` through the
            smoothed samples. One label drops the dim. Needs one dim and "wrap".
            A step such as "8D" stands for labels that far apart, from the first.

        Examples
        --------
        >>> da = xr.DataArray([1.0, 1.0, -1.0, -1.0], coords={"lon": [0, 90, 180, 270]})
        >>> da.smooth.spline(cutoff=360, units="coord").values.round(6)
        array([ 0.5,  0.5, -0.5, -0.5])
        """
        request = requested(SPLINE, **locals())
        deriv = check_deriv(deriv, order)
        return request.run() if at is None and not deriv else _evaluated(request, at, deriv)

    @smoothing(alphas.gcv, on_trees=False)
    def gcv(self, dim: Dims = None, *, order: int = 2, units: Units = "samples") -> float:
        """Choose the spline's alpha by generalised cross-validation.

        This computes lazy data. Traces are pooled, and those with gaps are left out.

        Returns
        -------
        float
            The alpha to pass to `spline`, with the same `order` and `units`.

        Examples
        --------
        >>> noise = np.random.default_rng(0).normal(0, 0.3, 200)
        >>> da = xr.DataArray(np.sin(2 * np.pi * np.arange(200) / 50) + noise, dims="t")
        >>> 30 < da.smooth.gcv("t") < 300
        True
        """
        obj = self._array("gcv", "dim")
        named = named_dims(obj, dim)
        along = only_dim(named, "gcv")
        name, spacing = named[along], 1.0
        if sizes.check_units(units, sizes.Spellings(obj)) != "samples":
            spacing = abs(sizes.step_in(obj, name, units, "gcv")[0])
        if name in obj.coords:
            obj = obj.isel({along: slice(rings.distinct(obj, obj.coords[name]))})
        data = storage.decoded(obj.variable, storage.raw(obj.variable))
        return alphas.gcv(data, obj.dims.index(along), order, spacing)


def _evaluated(request: Request[Labelled], at: Any, deriv: int) -> Labelled:
    """Run the spline at other labels, or for a derivative along the coordinate."""
    obj, dim = request.obj, only_dim(request.dims, "spline with at= or deriv=")
    name, spacing = request.named[dim], request.measured[dim].spacing
    resampled = None
    if at is not None:
        new = at
        if name in obj.coords or is_amount(at):
            remedy = f"to give at= in samples, drop it with drop_vars({name!r})"
            coordinate = labels.find(obj, name, remedy)
            coordinate = labels.with_unit(obj, coordinate) if is_amount(at) else coordinate
            at, new = resampling.located(
                coords.even_grid(coordinate, remedy, request.sizes[dim].kind), at
            )
        at, resampled = checks.finite_array("at", at) * spacing, Resampled(dim, name, new)

    scale, meaning = 1.0, Meaning(f"derivative along {name}") if deriv else None
    if deriv and request.units != "samples":
        step, per = sizes.step_in(obj, name, request.units, "deriv")
        # The function differentiates by its spacing, and in the order of the samples.
        scale = (spacing / step) ** deriv
        meaning = Meaning(f"derivative along {name}", deriv, per)
    elif deriv and name in obj.coords:  # the data's own unit would pass for a rate
        meaning = Meaning(f"derivative along {name}", deriv, per_sample=True)

    def scaled(*arguments: Any) -> Any:
        result = dispatch.run(*arguments)
        return result if scale == 1 else result * scale

    request.options["at"] = at
    return request.run(resampled=resampled, meaning=meaning, execute=scaled)
