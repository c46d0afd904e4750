"""The seam of a filter that bridges gaps: the poles' carries, and four more rows of anchors.

A stretch cannot fill the gaps at its own ends, so its summary counts them as 0, and its anchors are
its first and last valid samples. Once both sides of such a gap are known, what its bridge adds to
the carries has a closed form. The anchors of a border are the valid samples just outside.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ..._core.arrays import Array, all_finite, along, planes_like, span
from ..._engine.flows import Channels, Flow, plain
from ..._engine.launch import ballast_for
from ..._engine.seam import Summary
from ..poles.carries import Carries
from ..poles.jobs import as_rows, interior
from . import kernels

Anchor: TypeAlias = Array  # a place and a value for each trace, along the first axis
_ROWS = 4


class Bridges(Carries):
    longest: float  # how far apart the neighbours of a gap may be, for a straight line to join them

    @property
    def rows(self) -> int:
        return super().rows + _ROWS

    @property
    def needs_whole(self) -> bool:
        """Round a circle, a gap at the far end could take its value from any distance."""
        return self.mode == "wrap"

    @property
    def _carries(self) -> Carries:
        return Carries(self.filter, self.axis, self.mode, self.n)

    def whole(self, flow: Flow, fill: Channels, workers: int) -> bool:
        return self._carries.whole(flow, fill, workers)

    def bordered(self, flow: Flow, border: Channels, start: int, workers: int) -> bool:
        return super().bordered(flow, (span(border[0], self.axis, 0, -_ROWS),), start, workers)

    def bridge(self, x: Array, border: Channels, start: int) -> None:
        anchors = self._anchors(x, -np.inf, np.inf)
        if border:
            anchors[...] = span(border[0], self.axis, -_ROWS, None)
            np.moveaxis(anchors, self.axis, 0)[::2] -= start
        self._run(x, anchors, fills_ends=True)

    def _anchors(self, x: Array, early: float, late: float) -> Array:
        anchors = planes_like(x, self.axis, _ROWS)
        anchors[...] = along(np.array([early, 0, late, 0]), self.axis, x.ndim)
        return anchors

    def _run(self, x: Array, anchors: Array, fills_ends: bool) -> None:
        """The kernel goes across the traces that lie side by side, if any do."""
        x, anchors = x[..., None], anchors[..., None]
        steps = {a: abs(x.strides[a]) for a in range(x.ndim - 1) if x.shape[a] > 1}
        inner = min(steps, key=steps.__getitem__, default=self.axis)
        core = self.axis, x.ndim - 1 if inner == self.axis else inner
        x, anchors = (np.moveaxis(each, core, (-2, -1)) for each in (x, anchors))
        ballast = ballast_for(x.size // (x.shape[-2] * x.shape[-1]))
        with np.errstate(all="ignore"):
            kernels.bridge(x.dtype.name)(x, anchors, self.longest, fills_ends, ballast)

    def summarise(self, flow: Flow, start: int, workers: int = 1) -> Channels:
        x, axis = flow.x, self.axis
        (rows,), anchors = (
            super().summarise(flow, start, workers),
            self._anchors(x, np.inf, -np.inf),
        )
        ends, samples = np.moveaxis(anchors, axis, 0), np.moveaxis(x, axis, 0)
        is_clean = np.isfinite(rows).all(axis)
        if all_finite(rows) or not (np.isfinite(x).any(axis) & ~is_clean).any():
            for k, own in enumerate([0, samples[0], len(samples) - 1, samples[-1]]):
                np.copyto(ends[k, ...], own, where=is_clean)
            np.nan_to_num(rows, copy=False, posinf=0, neginf=0)
        else:
            self._run(x := x.copy("K"), anchors, fills_ends=False)
            (rows,) = super().summarise(plain(x), start, workers)
        ends[::2] += start
        return (np.concatenate([rows, anchors], axis),)

    def _ends(self, summary: Summary) -> tuple[Anchor, Anchor]:
        anchors = np.moveaxis(summary.rows, self.axis, 0)[-_ROWS:]
        return anchors[:2], anchors[2:]

    def merge(self, left: Summary, right: Summary) -> Array:
        (first, before), (after, last) = self._ends(left), self._ends(right)
        gap = before, after, np.isfinite(before[0]) & np.isfinite(after[0])
        rows = super().merge(self._filled(left, [gap]), self._filled(right, [gap]))
        anchors = np.concatenate([_either(first, after), _either(last, before)])
        return np.concatenate([rows, np.moveaxis(anchors, 0, self.axis)], self.axis)

    def border(self, near: Sequence[Summary], start: int, stop: int, fill: Array) -> Array:
        near = sorted(near, key=lambda each: each.start)
        ends = [self._ends(each) for each in near]
        earlier, later = [np.zeros_like(ends[0][0])], [np.zeros_like(ends[0][0])]
        earlier[0][0], later[0][0] = -np.inf, np.inf
        for (_, last), (first, _) in zip(ends, ends[::-1], strict=True):
            earlier.append(_either(last, earlier[-1]))
            later.insert(0, _either(first, later[0]))
        whole = []
        for k, (summary, (_, last)) in enumerate(zip(near, ends, strict=True)):
            leading = earlier[k], later[k], np.isfinite(earlier[k][0]) | np.isfinite(later[k][0])
            whole.append(
                self._filled(summary, [leading, (last, later[k + 1], np.isfinite(last[0]))])
            )
        k = [each.start for each in near].index(start)
        anchors = np.moveaxis(np.concatenate([earlier[k], later[k + 1]]), 0, self.axis)
        return np.concatenate([super().border(whole, start, stop, fill), anchors], self.axis)

    def _filled(self, summary: Summary, gaps: list[tuple[Anchor, Anchor, Array]]) -> Summary:
        """The carries of a summary, with its share of some gaps: two anchors, and which traces."""
        start, stop, rows = summary[0], summary[1], span(summary.rows, self.axis, 0, -_ROWS)
        for before, after, is_gap in gaps:
            is_gap = is_gap & (np.minimum(after[0], stop) > np.maximum(before[0] + 1, start))
            if is_gap.any():
                rows = rows.copy("K")
                added = self._of_gap(start, stop, before[:, is_gap], after[:, is_gap])
                np.moveaxis(rows, self.axis, 0)[:, is_gap] += added
        return Summary(start, stop, rows)

    def _of_gap(self, start: int, stop: int, before: Anchor, after: Anchor) -> Array:
        """The rows that a bridge adds. It is two straight pieces, which meet in the middle."""
        (a, early), (b, late) = before, after
        rates, gains = np.c_[list(self.filter.rates)], np.c_[list(self.filter.gains)]
        slope = np.where(b - a <= self.longest, (late - early) / (b - a), 0)
        first, end, middle = *interior((start, stop), self.n), np.floor((a + b) / 2) + 1
        head = tail = np.zeros((len(rates), len(a)), complex)
        for low, high, place, value in (a + 1, middle, a, early), (middle, b, b, late):
            low = np.clip(low, first, max(end, first))
            count = np.clip(high, low, max(end, first)) - low
            value = value + slope * np.where(slope != 0, low - place, 0)
            # The sums of pole**k and of k * pole**k, for k below the count.
            level = np.expm1(-rates * count) / np.expm1(-rates)
            ramp = (level - 1 - (count - 1) * np.exp(-rates * count)) / -np.expm1(-rates)
            head = head + np.exp(-rates * (low - first)) * (value * level + slope * ramp)
            from_last = (value + slope * (count - 1)) * level - slope * ramp
            tail = tail + np.exp(-rates * np.maximum(end - low - count, 0)) * from_last
        rows = [as_rows(gains * head), as_rows(gains * tail)]
        if start == 0:
            rows.insert(0, np.where(a < 0, late, 0)[None])
        if stop == self.n > 1:
            rows.append(np.where(b >= self.n, early, 0)[None])
        return np.concatenate(rows)


def _either(anchor: Anchor, other: Anchor) -> Anchor:
    return np.where(np.isfinite(anchor[0]), anchor, other)
