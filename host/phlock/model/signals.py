"""Between the signals inside a model: pump, state, level before the sensor's lag, and reading."""

import numpy as np

from phlock.model.filters import delayed, lfilter
from phlock.model.model import Model
from phlock.types import Array


def steady_states(model: Model, pumps: Array) -> Array:
    """The dynamics' output once each pump value has settled, with further inputs at mid-range."""
    further = [channel.middle for channel in model.inputs[1:]]
    rows = model.curved(np.array([[pump, *further] for pump in pumps]))
    return np.array([model.dynamics.response(row[None])[0] for row in rows])


def states_for(model: Model, levels: Array) -> Array:
    """The inverse of the output curve, even of one that has flat parts."""
    curve = model.output.curve
    if curve is None:
        return levels
    reach = np.ptp(curve.x) * np.array([-100.0, 100.0])
    inside = np.interp(np.arange(0, len(curve.x) - 1, 1 / 16), range(len(curve.x)), curve.x)
    states = np.sort([*inside, curve.x[-1], *(reach + curve.x[0])])
    rising = np.maximum.accumulate(model.output.value(states)) + 1e-9 * np.linspace(
        0, 1, len(states)
    )
    return np.asarray(np.interp(levels, rising, states))


def sensed(model: Model, signals: Array) -> Array:
    """Behind the sensor's lag, from rest at their first values."""
    kept, first = model.sensor_pole, signals[..., :1]
    return lfilter([1 - kept], [1.0, -kept], signals - first) + first


def unsensed(model: Model, predicted: Array) -> Array:
    """What the sensor was given, when it read `predicted`."""
    kept = model.sensor_pole
    return (predicted - kept * delayed(predicted, 1)) / (1 - kept)
