"""Sizes that say that they are frequencies."""

from __future__ import annotations

import re
from typing import Any

from . import checks, quantities

_TEXT = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([nuµμmkMG]?)(?i:hz)\s*")
_PREFIXES = {"n": 1e-9, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIXES |= dict.fromkeys("uµμ", 1e-6)
_ANGLES = re.compile("rad|deg|rev|rpm|rps|turn|cycle")  # the libraries count a turn as 2π


def hertz(name: str, value: Any) -> float | None:
    """A frequency such as "50Hz", or a quantity like it, in hertz. None for anything else."""
    if isinstance(value, str):
        found = _TEXT.fullmatch(value)
        return found and checks.positive(name, float(found[1]) * _PREFIXES[found[2]])
    number = quantities.converted(value, "Hz") if quantities.is_quantity(value) else None
    if number is not None and _ANGLES.search(str(quantities.unit(value))):
        raise ValueError(
            f"{name} must have no angle in its unit, since a cycle would count as 2π, got "
            f"{checks.shown(value)}; give it in Hz, or in a unit such as 1/day"
        )
    return None if number is None else checks.positive(name, number)
