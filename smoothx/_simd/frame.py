"""The frame: a table of integers by which the walker tells a kernel where a strip lies.

It has a line for each array that a kernel can read or write. That line is the array's slot.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple


class Slot(IntEnum):
    """The role of an array. An address of 0 in its line says that the call has no such array."""

    X = 0
    X_SQUARES = 1  # the mean squares, if an earlier pass made them
    X_WEIGHTS = 2
    SOURCE = 3  # the data that missing samples are restored from, if that is not X
    SOURCE_WEIGHTS = 4
    BORDER = 5  # each channel has a border of its own
    BORDER_2 = 6
    BORDER_3 = 7
    STEPS = 8
    SCALE = 9  # multiplies each row of the result
    Y = 10
    Y_SQUARES = 11
    Y_WEIGHTS = 12
    STASH = 13
    WORK = 14
    PARAMETERS = 15
    OPTIONS = 16


# The columns of an array's line. Touching row i also fetches the memory at AHEAD + i * PACE.
ADDRESS, STRIDE, LENGTH, AHEAD, PACE = range(5)
# The columns of the options. The last two hold the bits of floats.
LIVE, ON_GAP, ENDING, MIN_WEIGHT, CENTRE = range(5)
SHAPE = (Slot.OPTIONS + 1, 5)


class OnGap(IntEnum):
    """What a call without weights does on meeting a sample that is not finite."""

    GO_ON = 0
    STOP = 1
    SPARE_DEAD = 2  # stop, unless the whole trace is NaN


class Ending(IntEnum):
    """What the store does about missing samples, where there are weights."""

    RESTORE = 0  # puts them back as they were, or as NaN in a spread
    FILL = 1  # gives NaN where the smoothed weight is below MIN_WEIGHT
    PASS_ON = 2  # keeps the smoothed weights for the next pass
    DEFICITS = 4  # a flag beside the others: between passes, a weight near 1 is held as w - 1


class Variant(NamedTuple):
    """What a kernel is compiled for. Types are named by their characters, "f" or "d"."""

    width: int  # the traces in a strip
    x: str
    y: str
    weights: str  # empty if there is no weight channel
    squares: bool  # whether there is a channel for squares
    sums: bool  # whether channels are stored as they are, rather than as means
    own_steps: str  # the type of the steps if each trace has its own, and else empty
    own_scale: bool  # whether each trace has a scale of its own

    @property
    def channels(self) -> int:
        return 1 + self.squares + bool(self.weights)
