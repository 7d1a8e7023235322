"""First- or second-order dynamics with dead time, from a relay's cycles."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from phlock.identify.methods.relay.stages import Stage
from phlock.model.continuous import LowOrder
from phlock.types import Array
from phlock_edge.errors import InputError
from phlock_edge.experiments.designed_relay.design import TOLERANCE

_HARMONICS = 3
_LEAST_POWER = 0.2  # the share of the state's that is at the relay's frequency
_LEAST_FALL, _MOST_FALL = 0.5, 25.0  # the gain over the response at the relay's frequency


class Signals(NamedTuple):
    """The linear block's input and output through a stage, as deviations from rest."""

    stage: Stage
    drive: Array
    state: Array


def fit_dynamics(sample_time: float, asymmetric: Signals, *further: Signals) -> LowOrder:
    """The gain is the ratio of the means (the paper's equation 5), and the frequency response that
    of the Fourier coefficients (6). Only a first order turns equally soon after either switch (7).
    """
    frequencies, cause, effect = _harmonics(asymmetric, sample_time)
    frequency, response = float(frequencies[1].real), complex(effect[1] / cause[1])
    # Where more output raises the reading, the relay is high while the reading is low.
    direction = -math.copysign(1.0, response.real)
    # Where the lag far outweighs the dead time, both means are near zero and their ratio is wild.
    fall = direction * float(effect[0].real / (cause[0].real or math.inf)) / abs(response)
    fall = min(fall, _MOST_FALL) if fall > _LEAST_FALL else _MOST_FALL
    gain = direction * fall * abs(response)
    phase = -float(np.angle(direction * response)) % (2 * math.pi)

    halves = asymmetric.stage.halves(direction * asymmetric.state)
    up, down = _turn(halves[::2]), _turn([-half for half in halves[1::2]])
    if abs(up - down) <= max(TOLERANCE * down, 1.0) and fall > 1:
        lag = math.sqrt(fall**2 - 1) / frequency  # equation 9
        by_phase = max(phase - math.atan(frequency * lag), 0.0) / frequency
        return LowOrder(gain, ((up + down) * sample_time + by_phase) / 3, lag)  # equation 10
    guess = LowOrder(
        gain, max(phase - math.pi / 2, 0.1) / frequency, fall / frequency, frequency**-2
    )
    return _second_order(guess, [_harmonics(each, sample_time) for each in (asymmetric, *further)])


def _harmonics(signals: Signals, sample_time: float) -> NDArray[np.complex128]:
    """Rows of frequencies from zero, the drive's coefficients and the state's."""
    count, samples = len(signals.stage.switches) // 2, len(signals.drive)
    cause, effect = np.fft.rfft(signals.drive), np.fft.rfft(signals.state)
    if not abs(effect[count]) ** 2 > _LEAST_POWER * np.sum(np.abs(effect[1:]) ** 2):
        raise InputError(
            "The reading does not follow the relay. Check that the log has the right columns, or "
            "repeat the test with levels further apart."
        )
    bins = np.arange(0, len(effect), count)[: _HARMONICS + 1]
    frequencies = 2 * math.pi * bins / (samples * sample_time)
    hold = np.exp(-0.5j * frequencies * sample_time)
    scale = abs(effect[count])
    return np.array([frequencies, hold * cause[bins] / scale, effect[bins] / scale])


def _turn(halves: list[Array]) -> float:
    """The samples until the mean of `halves` is lowest."""
    shortest = min(map(len, halves))
    return float(np.argmin(np.mean([half[:shortest] for half in halves], axis=0)))


def _second_order(guess: LowOrder, harmonics: list[NDArray[np.complex128]]) -> LowOrder:
    """Fits the complex coefficients, so that each counts by its energy.

    The paper's equation 12, on magnitudes alone and unweighted, can give an imaginary lag.
    """
    frequencies, cause, effect = np.hstack(harmonics)
    s = 1j * frequencies

    def misses(factors: Array) -> Array:
        gain, dead_time, lag, inertia = factors * guess
        miss = gain * np.exp(-dead_time * s) / (inertia * s**2 + lag * s + 1) * cause - effect
        return np.append(miss.real, miss.imag)

    bounds = [0.5, 0.0, 0.01, 1e-3], [2.0, np.inf, np.inf, np.inf]
    return LowOrder(*(least_squares(misses, np.ones(4), bounds=bounds).x * guess).tolist())
