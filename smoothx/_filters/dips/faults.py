"""Keep faults, in two steps: stop the smoothing at them, and put back what it still took.

Smoothing toward a cut makes a step there, so a cut needs strong evidence. A fault that is too weak
or too wide for that shows in what was removed. Putting some of that back cannot make a step.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._core.arrays import Array
from ..._core.inputs import Inputs
from ..._engine.operation import Operation
from . import measuring, samples, windows
from .kernels import FARTHEST_PARTNER, MISFIT
from .windows import Window, ratio

# Windows, as sigmas in traces and in samples. All were tuned on a real line and on the kinds of
# cube and line that tests/cubes.py makes.
_MISFIT = 0.8, 8.0  # for the misfit of two traces
_USUAL_MISFIT = 4.0, 8.0  # for the mean misfit, which a fault stands out from
_REMOVED = 0.8, 4.0  # for the energy of what was removed
_USUALLY_REMOVED = 5.0, 30.0

_FLOOR = 0.02  # a misfit that is no sign of a fault, however clean the data
_CHANCE = 1.8  # how far a misfit of one sample exceeds the usual one by chance
_SEVERITY = 8.0
_UNUSUAL = 1.25  # removed energy is put back where it is over this many times the usual
_LEVEL = 70  # about the log of a scaled energy; float32 rounds a log less once that is taken off

CONTINUITY_REACH = windows.reach(_USUAL_MISFIT[0]) + max(
    windows.reach(_MISFIT[0]), FARTHEST_PARTNER
)
RESTORING_REACH = windows.reach(_REMOVED[0]) + windows.reach(_USUALLY_REMOVED[0])


def _window(sigmas: tuple[float, float], lateral: Sequence[int]) -> Window:
    return Window(dict.fromkeys(lateral, sigmas[0]), sigmas[1])


def continuity_along(axis: int, lateral: Sequence[int], mute: bool) -> Operation:
    """The operation that measures how well each cell joins the next trace. Its field is the dip."""
    function = partial(_fill_continuity, axis, lateral, mute)
    return windows.by_halos("continuity", function, dict.fromkeys(lateral, CONTINUITY_REACH))


def _fill_continuity(
    axis: int, lateral: Sequence[int], mute: bool, inputs: Inputs, out: Array, _: int
) -> None:
    """With r the rms misfit of two traces over what is usual there, of ``count`` samples:

    continuity = 1 / (1 + (severity * max(r - 1 - chance / sqrt(count), 0))**2)
    """
    near, wide = (
        _window(_MISFIT, [a for a in lateral if a != axis]),
        _window(_USUAL_MISFIT, lateral),
    )
    with np.errstate(all="ignore"):
        x, (dip,) = measuring.prepared(inputs, mute, wide), inputs.fields
        top, bottom = measuring.compared(x, inputs.weights, dip, axis, MISFIT, near.cell)
        known, inner = (bottom > 0).astype(np.float32), inputs.inner
        misfit = ratio(near.mean(top), near.mean(bottom))
        np.sqrt(np.add(misfit, _FLOOR, out=misfit), out=misfit)
        usual = ratio(wide.broad_mean(misfit * known, inner), wide.broad_mean(known, inner))
        misfit, filled = misfit[inner], near.broad_mean(known, inner)
        sigmas = [*near.lateral.values(), near.vertical]
        count = filled * math.prod(math.sqrt(4 * math.pi) * sigma for sigma in sigmas)
        excess = np.fmax(
            misfit / np.maximum(usual, math.sqrt(_FLOOR)) - 1 - _CHANCE / np.sqrt(count), 0
        )
        np.reciprocal(1 + np.square(_SEVERITY * excess), out=out)


def restoring(lateral: Sequence[int], mute: bool) -> Operation:
    """The operation that finds the share to put back in each cell. Its field is the smooth."""
    function = partial(_fill_share, lateral, mute)
    return windows.by_halos("restoring", function, dict.fromkeys(lateral, RESTORING_REACH))


def _fill_share(lateral: Sequence[int], mute: bool, inputs: Inputs, out: Array, _: int) -> None:
    """With ``usual`` the geometric mean of the ``local`` energy that was removed:

    share = max(1 - unusual * usual / local, 0)
    """
    near, wide = _window(_REMOVED, lateral), _window(_USUALLY_REMOVED, lateral)
    with np.errstate(all="ignore"):
        valid, (smooth,) = samples.live(inputs, mute), inputs.fields
        removed = np.subtract(inputs.x, smooth, out=np.zeros_like(smooth), where=valid)
        removed = samples.squarable(removed, lateral)
        energy = windows.cell_sums(np.square(removed, out=removed), near.cell)
        local = near.mean_of_valid(energy / windows.cell_sums(valid, near.cell))
        known, inner = local > 0, inputs.inner
        level = np.where(known, np.log(local, dtype=np.float64) - _LEVEL, 0).astype(np.float32)
        usual = ratio(*(wide.broad_mean(each, inner) for each in (level, known)))
        out[...] = np.fmax(1 - _UNUSUAL * np.exp(usual - level[inner]), 0) * known[inner]
