"""Filters along the last axis of an array."""

import math

import numpy as np
from numpy.typing import ArrayLike

from phlock.types import Array
from phlock_core._recursion import recur


def lfilter(numerator: ArrayLike, denominator: ArrayLike, signals: Array) -> Array:
    """As `scipy.signal.lfilter`, which takes longer to import than most fits take to run."""
    b, a = np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    result: Array = np.multiply(signals, b[0] / a[0], order="C")
    for age in range(1, len(b)):
        result[..., age:] += b[age] / a[0] * signals[..., :-age]
    if result.size:
        recur(result.reshape(-1, result.shape[-1]), -a[None, 1:] / a[0])
    return result


def delayed(signal: Array, samples: float) -> Array:
    """The signal some samples later, interpolated, with its first value before its start."""
    whole = math.floor(samples)
    length = signal.shape[-1]
    past = np.repeat(signal[..., :1], min(whole, length) + 1, axis=-1)
    padded = np.concatenate([past, signal], axis=-1)
    newer, older = padded[..., 1 : length + 1], padded[..., :length]
    return newer + (samples - whole) * (older - newer)
