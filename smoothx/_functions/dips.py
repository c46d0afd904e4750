"""The public functions for dipping layers: dip and along_dip."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import arrays, checks
from .._core.arrays import Array, Lazy
from .._core.quantities import keeps_unit
from .._filters.dips import measuring as dips
from .._filters.dips import smoothing as steering
from .._filters.poles.filters import MAX_SIZE
from . import dispatch
from .averages import FUNCTION_ADVICE, Axes, Sizes
from .docstrings import with_shared_text

LAYER_ADVICE = {
    "mode": "its edges are always those of mode='shrink'",
    "out": "it returns a new array",
    "positions": "its traces must be evenly spaced; put NaN in those that are absent",
}
_WIDEST_WINDOW = 1e6


class _Traces:
    """A caller's data and weights, with the vertical axis moved last."""

    def __init__(self, who: str, x: Any, axis: Any, vertical: Any, weights: Any) -> None:
        data = arrays.as_array(x)
        if data.dtype.kind == "c":
            raise TypeError(f"{who} needs real data, got {data.dtype}; take its real part")
        if data.ndim < 2:
            raise ValueError(
                f"{who} needs a vertical dim and a lateral one, got {data.ndim} in all"
            )
        self.shape, self.vertical = data.shape, checks.axis(vertical, data.ndim)
        self.order = [*(a for a in range(data.ndim) if a != self.vertical), self.vertical]
        self.axes = self.order[:-1] if axis is None else checks.axes(axis, data.ndim)
        if self.vertical in self.axes or not self.axes:
            raise ValueError(
                f"axis must name lateral axes, and not the vertical one, {self.vertical}; "
                f"got {checks.shown(axis)}"
            )
        self.lateral = [self.order.index(each) for each in self.axes]
        self.x, self.weights = data.transpose(self.order), None
        if weights is not None:
            self.weights = arrays.as_weights(weights, data.shape).transpose(self.order)

    def dips(self, dip: Any) -> list[Array | Lazy]:
        """Checked dips, one for each lateral axis."""
        is_several = isinstance(dip, list | tuple) and all(
            np.ndim(d) == len(self.shape) for d in dip
        )
        given = [arrays.as_array(each, "dip") for each in (dip if is_several else [dip])]
        shapes, whole = [each.shape for each in given], [*self.axes, self.vertical]
        fits = all(
            len(shape) == len(self.shape)
            and all(n == self.shape[a] or (n == 1 and a not in whole) for a, n in enumerate(shape))
            for shape in shapes
        )
        if not fits or len(given) != len(self.axes):
            raise ValueError(
                f"dip must be one array of the data's shape {self.shape} for each of the "
                f"{len(self.axes)} lateral axes, got {'shapes' if is_several else 'shape'} {shapes}"
            )
        checked = []
        for each in given:
            if each.dtype.kind not in "iuf":
                raise TypeError(f"dip must hold real numbers, got dtype {each.dtype}")
            checked.append(each if arrays.is_lazy(each) else steering.checked_dip(each))
        return [each.transpose(self.order) for each in checked]

    def run(
        self,
        name: str,
        function: Callable[..., Array],
        halos: Mapping[int, int],
        workers: Any,
        given: Sequence[Array | Lazy] = (),
    ) -> Any:
        """``function(workers, x, weights, *given)``, with the axes put back."""
        others, workers = [self.weights, *given], checks.workers(workers)
        x = dispatch.lazy_like(self.x, others)
        if isinstance(x, np.ndarray):
            result: Any = function(workers, x, *others)
        else:
            from .._dask import tiles as overlap

            meta = np.empty((0,) * x.ndim, arrays.result_dtype(x.dtype))
            meta = np.ma.array(meta) if name == "along_dip" and arrays.is_masked(x._meta) else meta
            result = overlap.apply(
                name, partial(steering.on_block, function), x, others, halos, meta
            )
        return result.transpose(np.argsort(self.order).tolist())


@checks.redirect(FUNCTION_ADVICE | LAYER_ADVICE)
@with_shared_text
def dip(
    x: ArrayLike,
    axis: Axes = None,
    *,
    vertical: int = -1,
    sigma: Sizes = 2.0,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """Measure the dip of layers along each lateral axis.

    A dip is in vertical samples a trace, from -4 to 4. It is positive where a layer's index grows
    with the lateral index, and 0 where there is no signal.

    Parameters
    ----------
    {x}
    {lateral_axes}
    {vertical_axis}
    sigma : float, or one per lateral axis and then one for the vertical, default 2.0
        The standard deviation of the averaging window. One number is in traces, and the window
        is twice that many samples tall.
    {weights}
    {workers}

    Returns
    -------
    tuple of numpy.ndarray or dask.array.Array
        One for each lateral axis, of the shape of `x`.

    Examples
    --------
    >>> trace, sample = np.ogrid[:30, :60]
    >>> (along,) = smoothx.dip(np.sin((sample - 1.5 * trace) / 2))
    >>> round(float(along[15, 30]), 2)
    1.5
    """
    traces = _Traces("dip", x, axis, vertical, weights)
    count = len(traces.lateral)
    if checks.is_sequence(sigma) and len(sigma) != count + 1:  # type: ignore[arg-type]
        raise ValueError(
            f"sigma must be one value, or one for each of the {count} lateral axes and then one "
            f"for the vertical, got {checks.shown(sigma)}"
        )
    every = checks.per_axis("sigma", sigma, count + 1)
    *across, down = (checks.number("sigma", each, 0, _WIDEST_WINDOW) for each in every)
    down *= 1 if checks.is_sequence(sigma) else 2
    window = dips.Window(dict(zip(traces.lateral, across, strict=True)), down)
    return tuple(
        traces.run("dip", partial(steering.measure, each, window), window.halos(each), workers)
        for each in traces.lateral
    )


@checks.redirect(FUNCTION_ADVICE | LAYER_ADVICE)
@keeps_unit
@with_shared_text
def along_dip(
    x: ArrayLike,
    sigma: Sizes,
    axis: Axes = None,
    *,
    vertical: int = -1,
    dip: ArrayLike | Sequence[ArrayLike] | None = None,
    keep_faults: bool = False,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth along dipping layers, with Hale's two sweeps.

    Where layers are flat it is ``expo(x, sigma, axis, mode="shrink")``.

    Parameters
    ----------
    {x}
    sigma : float or one per axis
        The standard deviation of the weights along a layer, in traces.
    {lateral_axes}
    {vertical_axis}
    dip : one array for each lateral axis, optional
        The dips to follow, as `dip` gives them. By default, those of `x`.
    {keep_faults}
    {weights}
    {workers}

    Returns
    -------
    {array}

    Examples
    --------
    >>> trace, sample = np.ogrid[:30, :90]
    >>> wave = np.sin((sample - trace) / 2)
    >>> bool(np.abs(smoothx.along_dip(wave, 3) - wave)[:, 20:-20].max() < 0.01)
    True
    """
    traces = _Traces("along_dip", x, axis, vertical, weights)
    every = checks.per_axis("sigma", sigma, len(traces.lateral))
    sigmas = (checks.number("sigma", each, 0, MAX_SIZE) for each in every)
    recipe = steering.Steering(
        tuple(zip(traces.lateral, sigmas, strict=True)), checks.flag("keep_faults", keep_faults)
    )
    given = [] if dip is None else traces.dips(dip)
    is_graded = arrays.is_graded(traces.weights)
    halos = {each: recipe.halo(each, not given, is_graded) for each in traces.lateral}
    return traces.run("along_dip", partial(steering.smooth, recipe), halos, workers, given)
