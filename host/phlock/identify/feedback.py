"""Whether a log was taken in closed loop in a way that biases an output-error fit."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phlock.identify.data import Data
from phlock.identify.fitting import Fit
from phlock.types import Array

_HISTORY = 10


def biased_by_feedback(best: Fit, data: Data) -> bool:
    """Whether the disturbance is coloured, and the first input answers it (Granger's test).

    Feedback of white noise alone does no harm, since the input can answer it only afterwards.
    """
    piece = data.pieces[0]
    if best.errors.memory < 2 or len(piece) < 20 * _HISTORY:
        return False
    inputs = sliding_window_view(piece.inputs[0], _HISTORY + 1)
    errors = sliding_window_view(data.split(best.residual * data.weight)[0], _HISTORY + 1)
    if best.chain.dynamics.least_delay == 0:
        errors = errors[:, :-1]
    own_past = np.column_stack([inputs[:, :-1], np.ones(len(inputs))])
    alone = _surprise(inputs[:, -1], own_past)
    informed = _surprise(inputs[:, -1], np.hstack([own_past, errors]))
    return alone > 1e-3 and informed < (0.95 - 2 * _HISTORY / len(piece)) * alone


def _surprise(signal: Array, regressors: Array) -> float:
    """The typical error in predicting it, which a few setpoint steps do not sway."""
    left = np.abs(signal - regressors @ np.linalg.lstsq(regressors, signal, rcond=None)[0])
    usual = left <= np.quantile(left, 0.9)
    weights = np.linalg.lstsq(regressors[usual], signal[usual], rcond=None)[0]
    return float(np.mean(np.abs(signal - regressors @ weights)[usual]))
