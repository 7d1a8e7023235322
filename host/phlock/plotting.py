"""What any chart of a long signal needs, whichever library draws it."""

import math

import numpy as np

from phlock.types import Array


def time_unit(duration: float) -> tuple[str, float]:
    """The name of a unit that suits `duration`, and its length in seconds."""
    return ("s", 1) if duration < 600 else ("min", 60) if duration < 36_000 else ("h", 3600)


def thinned(time: Array, signal: Array, most: int) -> tuple[Array, Array]:
    """About `most` of the points, among them both ends, the extremes, and NaN for the gaps."""
    if len(time) <= most:
        return time, signal
    width = math.ceil(2 * len(time) / most)
    groups = np.pad(signal, (0, -len(signal) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(groups))
    kept = np.unique(np.r_[0, starts + groups.argmin(1), starts + groups.argmax(1), len(time) - 1])
    return time[kept], signal[kept]
