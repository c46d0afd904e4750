"""A polynomial that is fitted in each window: savgol."""

from ..._calls.definition import Definition, Measure
from ..._engine.plan import Gaps
from . import calls, rates

SAVGOL = Definition(
    "savgol",
    {"width": Measure.WIDTH},
    calls.even,
    calls.uneven,
    mode="interp",
    gaps=Gaps.OWN,
    operation=calls.operation,
    options=("weights", "min_count", "per"),
    has_one_axis=True,
    has_cval=False,
    derivative="deriv",
    measuring=rates.measure,
    advice={
        "min_weight": "to fill gaps, give min_count",
        "polyorder": "give order=",
        "delta": "give spacing=",
        "per": "give spacing=, or positions in that unit",
        "cval": "beyond a 'constant' edge its samples are 0; subtract the constant first",
    },
)
