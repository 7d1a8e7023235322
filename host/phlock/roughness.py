"""Noise and spikes in a signal.

Readings hold the tank's own moves, so `white_noise` and `without_spikes` must look past those. A
free run's errors do not, so `residual_noise` and `without_lone_spikes` can be keener.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phlock.types import Array

_MAD_TO_SIGMA = 1.4826
_SPIKE = 8.0  # times the noise


def root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def white_noise(signals: list[Array]) -> float:
    """The standard deviation of the white part, from third differences, which a trend lacks."""
    rough = np.abs(np.concatenate([np.diff(signal, 3) for signal in signals])) / math.sqrt(20)
    if len(rough) == 0:
        return 0.0
    # A median alone would call a coarsely rounded reading noiseless.
    limit = 3 * max(_MAD_TO_SIGMA * np.median(rough), np.quantile(rough, 0.9) / 1.645)
    return float(np.sqrt(np.mean(rough[rough <= limit] ** 2)))


def without_spikes(output: Array) -> Array:
    """With the local median in place of readings that leap out of their surroundings and back."""
    median: Array = np.median(sliding_window_view(np.pad(output, 3, "reflect"), 7), axis=1)
    movement = np.ptp(sliding_window_view(np.pad(median, 4, "edge"), 9), axis=1)
    steps = np.abs(np.diff(output))
    usual = max(6 * white_noise([output]), 0.02 * np.ptp(median), 4 * np.quantile(steps, 0.75))
    spikes = np.abs(output - median) > usual + 2 * movement
    return np.where(spikes, median, output)


def residual_noise(errors: list[Array]) -> float:
    """The deviation of the white part, from second differences without their largest fifth."""
    sizes = np.sort(np.abs(np.concatenate([np.diff(error, 2) for error in errors])))
    kept_by_a_normal = 0.6616  # of its deviation, after that cut
    return root_mean_square(sizes[: len(sizes) * 4 // 5]) / kept_by_a_normal / 6**0.5


def without_lone_spikes(signal: Array, least: float = 0.0) -> Array:
    """Each sample that lies far beyond both its neighbours, and by `least`, becomes the nearer."""
    padded = np.pad(signal, 1, mode="reflect")
    middle = np.clip(
        signal, np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
    )
    limit = max(_SPIKE * residual_noise([signal]), least)
    return np.where(np.abs(signal - middle) > limit, middle, signal)
