"""The method for weights that the caller gives: convolve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..._labels.dims import named_dims, only_dim
from ..._labels.methods import Dims, Methods, Modes, Weights, requested, smoothing
from ..._labels.variables import Labelled
from . import CONVOLVE, functions


class Taps(Methods[Labelled]):
    @smoothing(functions.convolve)
    def convolve(
        self,
        taps: ArrayLike | Mapping[Any, ArrayLike],
        dim: Dims = None,
        *,
        mode: Modes = "nearest",
        cval: complex = 0.0,
        weights: Weights = None,
        min_weight: float | None = None,
        workers: int | None = None,
        units: str = "samples",
        keep_attrs: bool | None = None,
    ) -> Labelled:
        """
        Parameters
        ----------
        taps : 1-D array_like, or mapping from dim to such
            The weights, one a sample. That at index ``len(taps) // 2`` is for an output's own.
        dim : str or sequence of str, optional
            The dims to convolve along. By default those that `taps` names, or else the only one.
        units : str, default "samples"
            It changes nothing, since taps are always one a sample.
        """
        if dim is None and not isinstance(taps, Mapping):
            only_dim(named_dims(self._obj, None), "convolve without a dim")
        return requested(CONVOLVE, **locals()).run()
