"""diffuse and gradient on global maps with land, beside gcm-filters and SciPy."""

from functools import partial

import gcm_filters
import numpy as np
import sources
import xarray as xr
from clean import Rows
from measure import peak_over_output, ratio, seconds, table
from scipy import ndimage

import smoothx


def gcm_filter(
    wet: xr.DataArray, dy: xr.DataArray, dx: xr.DataArray, sigma: float
) -> gcm_filters.Filter:
    """Their Gaussian of the same width, on cells of these sizes."""
    sizes = {"dxw": dx, "dyw": dy, "dxs": dx, "dys": dy, "area": dx * dy}
    return gcm_filters.Filter(
        filter_scale=sigma * np.sqrt(12),
        dx_min=float(np.minimum(dx, dy).where(wet).min()),
        filter_shape=gcm_filters.FilterShape.GAUSSIAN,
        grid_type=gcm_filters.GridType.IRREGULAR_WITH_LAND,
        grid_vars={"wet_mask": 1.0 * wet, "kappa_w": 0 * dx + 1, "kappa_s": 0 * dx + 1, **sizes},
    )


def diffusion() -> None:
    grid = {"lat": np.linspace(-89.875, 89.875, 720), "lon": np.arange(1440) / 4}
    sea = xr.DataArray(sources.sea(), grid)
    sea = sea.where(abs(sea.lat) < 80)  # gcm-filters' time grows as its smallest cell shrinks
    stack = sea.expand_dims(time=12).copy()
    dx = (27.8 * np.cos(np.deg2rad(sea.lat)) + 0 * sea.lon).astype(float)

    def rows() -> Rows:
        for km in 100, 500, 5000:
            many, one = (partial(a.smooth.diffuse, f"{km}km", ["lat", "lon"]) for a in (stack, sea))
            gaussian = partial(smoothx.gaussian, stack.values, km / 27.8, (1, 2))
            memory, peer = (peak_over_output(many) - 1) * len(stack), None
            once = min(seconds(one) for _ in range(3))
            if km < 500:
                theirs = gcm_filter(sea.notnull(), 0 * dx + 27.8, dx, km)
                peer = seconds(partial(theirs.apply, sea, ["lat", "lon"])) / once
            yield [f"{km} km", ratio(many, gaussian), 1e3 * once, peer, memory]

    header = ["σ", "12 maps / `gaussian` in cells", "ms for one map", "gcm-filters / that"]
    table("`diffuse` on 720 × 1440 maps with land", [*header, "work space, in maps"], rows())


def gradient() -> None:
    sea = sources.sea()
    clean = np.where(np.isnan(sea), np.nanmean(sea), sea)

    def derivatives(sigma: float) -> list[np.ndarray]:
        return [ndimage.gaussian_filter(clean, sigma, order) for order in ((1, 0), (0, 1))]

    def rows() -> Rows:
        for sigma in 1, 2, 4, 16:
            ours, with_land = (partial(smoothx.gradient, each, sigma) for each in (clean, sea))
            yield [sigma, ratio(ours, partial(derivatives, sigma)), ratio(with_land, ours)]

    header = ["σ", "clean / SciPy's two derivatives", "with land / clean"]
    table("`gradient` of a 720 × 1440 map", header, rows())
