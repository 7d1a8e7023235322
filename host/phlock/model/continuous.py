"""Transfer functions in s, and the way from them to one in samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import companion, expm

from phlock.model.dynamics import Transfer
from phlock.types import Array


class LowOrder(NamedTuple):
    """gain exp(-dead_time s) / (inertia s^2 + lag s + 1), in seconds."""

    gain: float
    dead_time: float
    lag: float
    inertia: float = 0.0

    def unit_step(self, time: Array) -> Array:
        elapsed = np.maximum(time - self.dead_time, 0.0)
        spread = np.sqrt(complex(self.lag**2 - 4 * self.inertia)) + 1e-9 * self.lag
        slow, fast = (self.lag + spread) / 2, (self.lag - spread) / 2
        tail = fast * np.exp(-elapsed / fast) if fast.real > 0 else 0.0
        return np.asarray((1 - (slow * np.exp(-elapsed / slow) - tail) / spread).real)


def sampled(gain: float, lags: ArrayLike, dead_time: float, sample_time: float) -> Transfer:
    """gain exp(-dead_time s) / lags(s) behind a zero-order hold.

    `lags` is a polynomial, highest power first, that ends in 1. What is left of the dead time after
    whole samples is interpolated.
    """
    polynomial = np.trim_zeros(np.asarray(lags, dtype=float), "f")
    order = len(polynomial) - 1
    # With a factor s, the last state of the companion form is the step response.
    motion = expm(companion(np.append(polynomial, 0.0)) * sample_time)
    step = [np.linalg.matrix_power(motion, age)[-1, 0] for age in range(order + 1)]
    denominator = np.poly(np.exp(np.roots(polynomial) * sample_time)).real
    numerator = np.convolve(np.diff(step), denominator)[:order]
    whole, part = divmod(round(dead_time / sample_time, 9), 1)
    numerator = np.convolve(numerator, [1 - part, part] if part else [1.0])
    numerator *= gain * denominator.sum() / numerator.sum()
    return Transfer(tuple(numerator.tolist()), tuple(denominator.tolist()), int(whole) + 1)
