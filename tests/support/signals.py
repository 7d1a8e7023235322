"""Test signals, and logs of plants that the identification code had no part in."""

import numpy as np
from scipy.signal import lfilter

from phlock.logs import Log, Run


def steps(random, samples, low, high, hold):
    """Random levels, each held for about `hold` samples."""
    holds = random.integers(max(1, hold // 3), 2 * hold, samples)
    return np.repeat(random.uniform(low, high, samples), holds)[:samples]


def lagged(signal, time_constant, dead_time=0):
    """Behind a hold, a whole dead time and a first-order lag, from rest at its first value."""
    pole = np.exp(-1 / time_constant)
    taps = [0.0] * (dead_time + 1) + [1 - pole]
    return signal[0] + lfilter(taps, [1, -pole], signal - signal[0])


def titration(excess):
    """A steep, lopsided curve that is 7 at zero."""
    return 7 + np.arcsinh(12 * excess) + 0.3 * excess**2


def drive(plant, inputs):
    """The reading at the start of each sample, for a plant that starts settled."""
    return np.array([plant.ph, *(plant.step(u) for u in inputs[:-1])])


def log_of(*runs, sample_time=1.0):
    """From (inputs, output) pairs."""
    made = tuple(Run(np.reshape(u, (len(y), -1)), y) for u, y in runs)
    return Log(made, sample_time, ("pump", "flow")[: made[0].inputs.shape[1]])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
