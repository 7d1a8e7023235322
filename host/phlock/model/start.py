"""The initial state of a free run, from its first readings."""

from collections.abc import Callable

import numpy as np

from phlock.types import Array

_STEPS = 40
_HEAVY_TAILS = 8.0  # degrees of freedom of the errors, so that one spike does not set the state


def likeliest_start(
    read: Callable[[Array], tuple[Array, Array]], guess: Array, measured: Array, error: float
) -> Array:
    """The weights, each with a standard normal prior, for which `read` best explains `measured`.

    `read(weights)` returns the readings and their derivatives, one row for each weight.
    """

    def cost(weights: Array, readings: Array) -> float:
        misfit = np.log1p(((measured - readings) / error) ** 2 / _HEAVY_TAILS)
        return float(_HEAVY_TAILS * misfit.sum() + weights @ weights)

    weights = guess
    readings, slopes = read(weights)
    for _ in range(_STEPS):
        residual = measured - readings
        trusted = slopes / (error**2 + residual**2 / _HEAVY_TAILS)
        curvature = trusted @ slopes.T + np.eye(len(weights))
        step = np.linalg.lstsq(curvature, trusted @ residual - weights, rcond=None)[0]
        before = cost(weights, readings)
        for shortened in 0.3 ** np.arange(8):
            trial = weights + shortened * step
            readings, slopes = read(trial)
            if cost(trial, readings) < before:
                break
        else:
            break
        weights = trial
        if before - cost(weights, readings) < 1e-4:
            break
    return weights
