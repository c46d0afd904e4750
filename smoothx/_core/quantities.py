"""Arrays that carry a unit, from pint or astropy. Neither is imported unless the data is theirs."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

EPOCH = re.compile(r"\s(?:since|after|from|ref)\s|@", re.IGNORECASE)  # as UDUNITS spells it


def is_instance(x: object, module: str, *names: str) -> bool:
    """``isinstance`` for the classes of a module that need not be imported."""
    loaded = sys.modules.get(module)
    return isinstance(x, tuple(getattr(loaded, name, ()) for name in names))


def _is_pint(x: object) -> bool:
    return is_instance(x, "pint.facets.plain", "PlainQuantity")


def is_quantity(x: object) -> bool:
    if type(x) is np.ndarray:
        return False
    return _is_pint(x) or is_instance(x, "astropy.units", "Quantity")


def unit(quantity: Any) -> Any:
    return quantity.units if _is_pint(quantity) else quantity.unit


def magnitude(x: Any) -> Any:
    """The numbers of a quantity. Anything else comes back as it is."""
    if not is_quantity(x):
        return x
    return x.magnitude if _is_pint(x) else x.value


def converted(quantity: Any, to: Any) -> Any:
    """The numbers of a quantity in another unit, or None if it has no value in that unit."""
    try:
        return magnitude(quantity.to(to))
    except Exception:  # each library has errors of its own for units that it cannot parse
        return None


def difference_in(quantity: Any, name: Any) -> Any:
    """The number of a difference in the named unit, or None. A change of 2 °C is one of 2 K."""
    zero = attach(np.float64(0), quantity)
    value, origin = converted(quantity, name), converted(zero, name)
    return None if value is None else value - origin


def without_epoch(units: str) -> str:
    """The "days" of "days since 2000-01-01"."""
    return EPOCH.split(units)[0].strip()


def parsed(like: Any, name: Any) -> Any:
    """The unit of this name in the library of ``like``, or None if it knows none."""
    try:
        return unit(type(like)(1, without_epoch(name)))
    except Exception:
        return None


def attach(values: Any, like: Any, own_unit: Any = None) -> Any:
    """``values`` in the unit of ``like``, if that has one, or in ``own_unit``."""
    if not is_quantity(like):
        return values
    own_unit = unit(like) if own_unit is None else own_unit
    if _is_pint(like):
        return type(like)(values, own_unit)
    if hasattr(values, "__dask_graph__"):
        raise TypeError(
            "an astropy quantity cannot hold a lazy result, and the weights, sigma or dips are "
            "lazy; compute them first, or smooth the quantity's .value"
        )
    if isinstance(values, np.ma.MaskedArray):
        from astropy.utils.masked import Masked

        return Masked(values.data << own_unit, np.ma.getmaskarray(values))
    return values << own_unit


def unit_of_change(like: Any) -> Any:
    """The unit of a difference between two values. That of a change in °C is not °C."""
    if not _is_pint(like) and str(unit(like)) in ("deg_C", "deg_F"):  # astropy names none
        from astropy import units

        return units.K if unit(like) == units.deg_C else units.imperial.deg_R
    one = attach(np.float64(1), like)
    return unit(one - one)


def in_unit_of(like: Any, name: str, value: Any) -> Any:
    """The numbers of ``value``, which is to be mixed with those of ``like``."""
    if not is_quantity(value):
        return value
    numbers = converted(value, unit(like)) if is_quantity(like) else None
    if numbers is None:
        wanted = f"in a unit like {unit(like)}" if is_quantity(like) else "plain, as the data is"
        raise TypeError(f"{name} must be {wanted}, got one in {unit(value)}")
    return numbers


def change_in_unit_of(like: Any, name: str, value: Any) -> Any:
    """The same for a difference between two values."""
    if not (is_quantity(value) and is_quantity(like)):
        return in_unit_of(like, name, value)
    numbers = difference_in(value, unit_of_change(like))
    return in_unit_of(like, name, value) if numbers is None else numbers


def keeping_unit(
    function: Callable[[dict[str, Any], Any], Any],
    x: Any,
    options: dict[str, Any],
    out: Any,
    is_change: Callable[[dict[str, Any]], bool],
    changes: Iterable[str],
) -> Any:
    """Call ``function(options, out)`` on plain numbers, and give its result the unit of ``x``.

    If the options say that the result ``is_change``, it gets the unit in which ``x`` changes,
    which is also that of the options named in ``changes``.
    """
    if not isinstance(options.get("cval", 0.0), float):
        options = options | {"cval": in_unit_of(x, "cval", options["cval"])}
    for key in (key for key in changes if key in options):
        options = options | {key: change_in_unit_of(x, key, options[key])}
    need = (unit_of_change(x) if is_change(options) else unit(x)) if is_quantity(x) else None
    if out is None:
        result = function(options, None)
        return result if need is None else attach(result, x, need)
    have = unit(out) if is_quantity(out) else None
    if have != need:
        raise TypeError(f"out must have the result's unit, {need}, got {have}")
    function(options, magnitude(out))
    return out
