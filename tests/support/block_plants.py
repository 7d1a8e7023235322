"""Logs of block plants whose truth is known, simulated with SciPy."""

import numpy as np
from scipy.signal import lfilter

from phlock.curves import approximate
from phlock.logs import Log, Run
from phlock.model import Channel, LinearDynamics, Model, Transfer

POLE, DELAY = 0.9, 5


def bend(x):
    return np.tanh(2.5 * x) + 0.3 * x


def lagged(signal, pole=POLE, delay=DELAY):
    return lfilter([0] * delay + [1 - pole], [1, -pole], signal)


def levels(rng, samples=1200, hold=15):
    return np.repeat(rng.uniform(-1, 1, samples // hold + 1), hold)[:samples]


def log_of(*runs, sample_time=1.0):
    """From pairs of (input or inputs, output)."""
    made = tuple(Run(np.column_stack([*np.atleast_2d(u)]), y) for u, y in runs)
    return Log(made, sample_time, ("pump", "flow")[: made[0].inputs.shape[1]])


def open_loop(structure, seed, *, samples=1200, noise=0.02, size=1.0, delay=DELAY):
    """A pump around 10 and a reading around 7, in a run that starts in mid-movement."""
    rng = np.random.default_rng(seed)
    u = size * levels(rng, samples + 100)
    y = {
        "linear": lagged(u, delay=delay),
        "wiener": bend(lagged(u, delay=delay)),
        "hammerstein": lagged(bend(u), delay=delay),
    }[structure]
    return 10 + u[100:], 7 + y[100:] + rng.normal(0, noise, samples)


def closed_loop(seed, *, curve=bend, size=0.8, samples=1200, sensor_pole=0.0):
    """Under a proportional controller, with a slow load before the curve and noise after it."""
    rng = np.random.default_rng(seed)
    setpoint, noise = size * levels(rng, samples, 25), rng.normal(0, 0.01, samples)
    load = lfilter([0.006], [1, -0.95], rng.normal(size=samples))
    u, y, state, sensor = np.zeros(samples), np.zeros(samples), 0.0, 0.0
    for k in range(samples):
        state = POLE * state + (1 - POLE) * (u[k - DELAY] if k >= DELAY else 0.0)
        sensor = sensor_pole * sensor + (1 - sensor_pole) * curve(state + load[k])
        y[k] = sensor + noise[k]
        u[k] = 0.6 * (2 * setpoint[k] - y[k])
    return 10 + u, 7 + y


def true_model(*, wiener=False, gain=1.0, pole=POLE, delay=DELAY, sensor_lag=0.0):
    path = Transfer((gain * (1 - pole),), (1.0, -pole), delay)
    curve = approximate(lambda x: 7 + bend(x - 7), 5.5, 8.5) if wiener else None
    return Model(
        sample_time=1.0,
        inputs=(Channel("pump", (9.0, 11.0)),),
        dynamics=LinearDynamics((path,), 7 - 10 * gain),
        output=Channel("pH", (6.0, 8.0), curve),
        sensor_lag=sensor_lag,
    )
