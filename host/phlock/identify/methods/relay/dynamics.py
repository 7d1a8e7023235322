"""First- or second-order dynamics with dead time, from the cycles of an asymmetric relay."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from phlock.identify.methods.relay.stages import Stage
from phlock.types import Array
from phlock_edge.experiments.designed_relay.design import TOLERANCE

_HARMONICS = 3
# The gain over the response at the relay's frequency:
_LEAST_FALL, _MOST_FALL = 0.5, 25.0


class Dynamics(NamedTuple):
    """gain exp(-dead_time s) / (inertia s^2 + lag s + 1), in seconds."""

    gain: float
    dead_time: float
    lag: float
    inertia: float
    peak_times: tuple[float, float]  # from the switch to high, and to low, until the reading turns


def fit_dynamics(stage: Stage, drive: Array, state: Array, sample_time: float) -> Dynamics:
    """From the linear block's input and output through `stage`, as deviations from rest.

    The gain is the ratio of their means (the paper's equation 5), and the frequency response that
    of their Fourier coefficients (6). Only a first order turns equally soon after either
    switch (7).
    """
    count = len(stage.switches) // 2
    harmonics = count * np.arange(1, _HARMONICS + 1)
    harmonics = harmonics[harmonics <= len(drive) // 2]
    frequencies = 2 * math.pi * harmonics / (len(drive) * sample_time)
    hold = np.exp(-0.5j * frequencies * sample_time)
    cause, effect = np.fft.rfft(drive)[harmonics] * hold, np.fft.rfft(state)[harmonics]
    # Where more output raises the reading, the relay is high while the reading is low.
    direction = -math.copysign(1.0, (effect[0] / cause[0]).real)
    response, frequency = direction * complex(effect[0] / cause[0]), float(frequencies[0])
    # Where the lag far outweighs the dead time, both means are near zero and their ratio is wild.
    fall = direction * state.sum() / (drive.sum() or math.inf) / abs(response)
    fall = min(fall, _MOST_FALL) if fall > _LEAST_FALL else _MOST_FALL
    gain = direction * fall * abs(response)

    halves = stage.halves(direction * state)
    up, down = _turn(halves[::2]), _turn([-half for half in halves[1::2]])
    peak_times = up * sample_time, down * sample_time
    lag = math.sqrt(max(fall**2 - 1, 1e-2)) / frequency  # equation 9
    phase = -float(np.angle(response)) % (2 * math.pi)
    by_phase = max(phase - math.atan(frequency * lag), 0.0) / frequency
    if abs(up - down) <= max(TOLERANCE * down, 1.0) and fall > 1:
        return Dynamics(gain, (sum(peak_times) + by_phase) / 3, lag, 0.0, peak_times)  # equation 10

    # Equation 12, on magnitudes alone and unweighted, can give an imaginary lag.
    def misses(shape: Array) -> Array:
        dead_time, lag, inertia = shape
        s = 1j * frequencies / frequency
        miss = gain * np.exp(-dead_time * s) / (inertia * s**2 + lag * s + 1) * cause - effect
        return np.append(miss.real, miss.imag) / abs(effect[0])

    guess = [max(phase - math.pi / 2, 0.1), fall, 1.0]
    dead_time, lag, inertia = least_squares(misses, guess, bounds=(1e-6, np.inf)).x.tolist()
    return Dynamics(
        gain, dead_time / frequency, lag / frequency, inertia / frequency**2, peak_times
    )


def _turn(halves: list[Array]) -> float:
    """The samples until the mean of `halves` is lowest."""
    shortest = min(map(len, halves))
    return float(np.argmin(np.mean([half[:shortest] for half in halves], axis=0)))
