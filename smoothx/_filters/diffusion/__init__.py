"""The Gaussian that goes round obstacles: diffuse."""

from ..._calls.definition import Definition, Measure
from ..._engine.plan import Gaps
from . import calls

DIFFUSE = Definition(
    "diffuse",
    {"sigma": Measure.SIGMA},
    calls.even,
    calls.uneven,
    calls.uneven,
    mode=None,
    gaps=Gaps.OWN,
    operation=calls.operation,
    options=("weights", "steps", "obstacles", "min_weight"),
    second="obstacles",
    fields=calls.fields,
    by_axis=("spacing", "periodic"),
    is_mean=True,
    needs_whole=True,
    advice={
        "mode": "nothing leaves by an edge, unless periodic=True joins it to the other",
        "positions": "give the size of each cell as spacing=",
    },
)
