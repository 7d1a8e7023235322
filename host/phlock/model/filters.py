"""Filters along the last axis of an array, and their frequency responses."""

import math

import numpy as np
from numpy.typing import ArrayLike

from phlock.types import Array, Response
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


def shifted(signal: Array, samples: int) -> Array:
    """The signal some whole samples later, with zeros before its start."""
    kept = max(len(signal) - samples, 0)
    return np.concatenate([np.zeros(len(signal) - kept), signal[:kept]])


def backward_shift(frequencies: Array, sample_time: float) -> Response:
    """The value of q^-1 at each frequency, in rad/s."""
    return np.exp(-1j * frequencies * sample_time)


def lag_response(pole: float, shift: Response) -> Response:
    """Of a sensor that keeps the share `pole` of each reading for the next."""
    return (1 - pole) / (1 - pole * shift)
