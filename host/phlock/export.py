"""Models for other tools."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from phlock.model import Model
from phlock.model.signals import steady_states
from phlock.types import Array
from phlock_edge.errors import PhlockError

if TYPE_CHECKING:
    import control


def to_control(model: Model, measurement: float | None = None) -> control.TransferFunction:
    """A discrete python-control system from each input, with dead time and the sensor's lag.

    With `measurement` it is the plant linearised at that reading, the curves' slopes included.
    Without, it is what a controller sees behind the inverse curves, at mid-range.
    """
    try:
        import control
    except ImportError:
        raise PhlockError("The export needs python-control: pip install control") from None

    at = model.output.middle if measurement is None else measurement
    slopes = np.ones(len(model.inputs)) if measurement is None else _slopes(model, at)
    pole = model.sensor_pole
    numerators, denominators = [], []
    for path, slope in zip(model.linear_at(at).transfers, slopes, strict=True):
        above = slope * (1 - pole) * np.append(np.zeros(path.delay), path.numerator)
        below = np.convolve(path.denominator, [1.0, -pole] if pole else [1.0])
        length = max(len(above), len(below))  # equal lengths turn powers of 1 / z into those of z
        numerators.append(np.pad(above, (0, length - len(above))))
        denominators.append(np.pad(below, (0, length - len(below))))
    return control.tf([numerators], [denominators], model.sample_time)


def _slopes(model: Model, measurement: float) -> Array:
    """Of both curves on each input's path, with further inputs at mid-range."""
    state = model.state_for(measurement)
    inputs = np.array([channel.middle for channel in model.inputs])
    if not model.integrating:
        pumps = np.linspace(*model.inputs[0].seen, 200)
        states = steady_states(model, pumps)
        order = np.argsort(states)
        inputs[0] = np.interp(state, states[order], pumps[order])
    before = [channel.slope(u) for channel, u in zip(model.inputs, inputs[:, None], strict=True)]
    return np.asarray(np.concatenate(before) * model.output.slope(np.array([state])))
