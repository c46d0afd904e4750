"""Parameter descriptions that several public docstrings share, each under its name in braces.

{x}
x : array_like, masked array or dask.array.Array
    Numbers of any shape. NaN, infinite and masked samples are missing.
{axes}
axis : int or sequence of int, optional
    The axes to smooth along. By default, all.
{axis}
axis : int, default -1
    The axis that traces run along.
{dims}
dim : str or sequence of str, optional
    The dims to smooth along. By default, those that the size names, or else all.
    A 1-D coordinate can be named in place of its dim, to measure along it.
{dim}
dim : str, optional
    The dim that traces run along. It may be left out if there is only one.
{mode}
mode : {"nearest", "constant", "reflect", "mirror", "wrap", "shrink"}, default "nearest"
    What lies beyond the ends, as in `scipy.ndimage`; "shrink" counts it as missing.
    Like the size, it may differ from one axis to the next.
{center}
center : bool, default True
    If False, look only back, toward lower indices, as xarray's `rolling` does.
{exact}
exact : bool, default False
    Whether to take any width from one sample up, and count each end sample by the share of its
    cell that is inside. It needs even samples and a centred window.
{positions}
positions : 1-D array_like, or one such or None per axis, optional
    Where the samples lie, in either order, if not evenly. Sizes are then in the same unit.
{window}
window : {"box", "expo", "gaussian", "triangle"}, default "box"
    The filter that takes the means. Only the first two can be trailing.
{shrinking}
mode : {"shrink", "nearest", "constant", "reflect", "mirror", "wrap"}, default "shrink"
    What lies beyond the ends, as in `scipy.ndimage`; "shrink" counts it as missing.
{lateral_axes}
axis : int or sequence of int, optional
    The lateral axes. By default, all but the vertical. Any others are a batch.
{vertical_axis}
vertical : int, default -1
    The axis of time or depth.
{lateral_dims}
dim : str or sequence of str, optional
    The lateral dims. By default, all but the vertical. Any others are a batch.
{vertical_dim}
vertical : str, optional
    The dim of time or depth. By default the only one that is known as such, or else the last.
{keep_faults}
keep_faults : bool, default False
    Whether to keep faults: to stop where traces clearly fail to match, and to put back what was
    removed where that is unusually strong.
{mute}
mute : bool, default True
    Whether the exact zeros at the top and bottom of a trace are missing samples.
{mute_unless_steered}
mute : bool, optional
    Whether the exact zeros at the top and bottom of a trace are missing samples. By default they
    are, unless `dip` is given.
{cval}
cval : number, default 0.0
    The value beyond a "constant" edge.
{weights}
weights : array of bool or of non-negative numbers, optional
    How much each sample counts; 0 marks it as missing. Functions broadcast the weights
    as NumPy does, and methods by dim name.
{min_weight}
min_weight : float from 1e-6 to 1, optional
    Fill gaps: a sample gets the estimate if the smoothed weights reach this there, and
    NaN if not. By default a missing sample stays missing.
{min_count}
min_count : int, optional
    Fill gaps, as `min_periods` does in pandas: a sample gets the estimate if its window holds so
    many valid samples, and NaN if not. By default a missing sample stays missing.
{marks}
weights : array of bool, optional
    False or 0 marks a sample as missing. Functions broadcast the weights as NumPy does, and
    methods by dim name.
{min_share}
min_weight : float from 1e-6 to 1, optional
    The same as `min_count`, but as a share of the window.
{counted_width}
width : int or one per axis
    The samples in a window, which is that of `box`. With `positions` it is a distance.
{measured_width}
width : int, duration, length, or mapping from dim to any of these
    The length of a window, which is that of `box`.
{q}
q : float from 0 to 1
    Which quantile: 0 is the least sample, 0.5 the median and 1 the greatest.
{spikes}
threshold : float, default 3.0
    How many robust standard deviations from its window's median a spike lies beyond. One is
    1.4826 times the median of the window's distances from that median.
floor : float, default 0.0
    No smaller distance is a spike, in the data's unit. Give it for data with many equal values.
replace : {"median", "nan"}, default "median"
    What a spike becomes.
{cutoff}
cutoff : float
    The period, in samples, whose amplitude is halved. With `fs` it is a frequency.
{band}
band : pair of float
    The two periods, in samples and in either order, whose amplitudes are halved. With `fs` they
    are frequencies.
{measured_cutoff}
cutoff : float, duration, length or frequency
    The period whose amplitude is halved, such as ``"11Y"``, or its frequency, such as ``"50Hz"``.
{measured_band}
band : pair of floats, durations, lengths or frequencies
    The two cutoffs, in either order, such as ``("2D", "8D")`` or ``("1Hz", "50Hz")``.
{steepness}
order : int from 1 to 12, default 4
    The Butterworth filter's order, as in `scipy.signal.butter`. A higher one cuts more sharply,
    and rings for longer.
{fs}
fs : float, optional
    The sampling rate, in hertz or in the unit of the frequencies.
{reflecting}
mode : {"reflect", "nearest", "constant", "mirror", "wrap"}, default "reflect"
    What lies beyond the ends, as in `scipy.ndimage`.
{polynomial}
order : int from 0 to 12, default 2
    The degree of the polynomial.
deriv : int from 0 to `order`, default 0
    Give this derivative of it. With ``order=1, deriv=1`` that is the running trend.
{sliding}
mode : {"interp", "shrink", "nearest", "constant", "reflect", "mirror", "wrap"}, default "interp"
    Under "interp" a window that would pass an end slides inward. The others say what lies beyond
    the ends, as in `scipy.ndimage`; "shrink" counts it as missing, and the constant is 0. With
    ``center=False`` the first windows slide ahead too; under "shrink" none sees a later sample.
{reweighting}
robust : bool, default False
    Whether to ignore spikes, by four rounds of bisquare weights.
envelope : float between 0 and 1, optional
    Follow the upper samples, as 0.9 does where clouds only lower a series. In ten rounds, samples
    above the fit weigh ``2 * envelope``, and the others ``2 * (1 - envelope)``.
{extrapolate}
extrapolate : bool, default True
    If False, all before a trace's first valid sample and after its last is NaN.
{obstacles}
weights : array of bool or of non-negative numbers, optional
    0 marks an obstacle, as NaN does. Other weights scale the heat that a cell holds.
steps : int, default 16
    How many steps in time to take. More are nearer to the exact solution, and take longer.
{repeat}
repeat : int from 1 to 1000, default 1
    How many times to apply the whole filter, edges included.
{order}
order : int from 1 to 12, default 2
    The order of the differences that are penalised.
{spacing}
spacing : float, default 1.0
    The step between samples. Periods and positions are in the same unit.
{spline}
mode : {"wrap", "nearest", "constant", "reflect", "mirror"}, default "wrap"
    What lies beyond the ends, as in `scipy.ndimage`. For free ends, see `whittaker`.
cval : number, default 0.0
    The value beyond a "constant" edge.
method : {"fft", "recursive"}, optional
    Two ways to the same numbers. The default is "fft" under "wrap", else "recursive".
deriv : int from 0 to 2 * order - 1, default 0
    Give this derivative of the spline. Needs one axis and "wrap".
{periodic}
periodic : bool, default False
    Whether the ends join. Otherwise they are free.
{out}
out : numpy.ndarray, optional
    Where to put the result, whose shape and dtype it must have. It may be `x`.
{workers}
workers : int, optional
    The most threads to use in memory. By default every usable core for a large array,
    and one inside a Dask task.
{units}
units : str, default "samples"
    What plain numbers are in: "samples", "coord" for the unit of the dim's coordinate, or any
    unit that fits it, such as "km".
{keep_attrs}
keep_attrs : bool, optional
    Whether to keep attributes. By default they are kept unless xarray's option says no.
{array}
numpy.ndarray, masked array or dask.array.Array
    Of the same kind as `x`, and in floating point.
{labelled}
xarray.DataArray, Dataset or DataTree
    In floating point, with its labels and chunks, and lazy if the data was.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

_F = TypeVar("_F", bound=Callable[..., Any])

_PARTS = re.split(r"\n\{(\w+)\}\n", (__doc__ or "").rstrip())
_SHARED = dict(zip(_PARTS[1::2], _PARTS[2::2], strict=True))


def with_shared_text(function: _F) -> _F:
    """Replace each docstring line of the form ``{name}`` by that shared text."""
    if function.__doc__:
        lines = inspect.cleandoc(function.__doc__).splitlines()
        function.__doc__ = "\n".join(
            _SHARED[line[1:-1]] if line[1:-1].isidentifier() and line[0] == "{" else line
            for line in lines
        )
    return function
