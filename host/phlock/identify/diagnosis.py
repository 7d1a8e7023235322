"""What in a log would bias a least-squares fit, judged from the residuals of one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from phlock.identify.data import Data
from phlock.identify.fitting import Fit, Loss, fit
from phlock.types import Array

_HISTORY = 10
_WILD = 7.0  # error scales


def without_wild_readings(best: Fit, data: Data) -> Data | None:
    """The data without stretches that no fit explains, such as a probe out of the tank, if any.

    A model that is merely poor in places also has a few large errors, but least squares can trade
    those away. Wild readings remain most of the error whether or not the fit attends to them.
    """
    squares = best.residual**2 * data.weight
    if np.sum(squares[squares > 4 * best.error**2]) < 0.45 * squares.sum():
        return None
    robust = fit(best.chain, data, steps=12, loss=Loss(robust=True))
    sizes = np.abs(robust.residual) * data.weight
    wild = _artefacts(robust.residual * data.weight, robust.error)
    if np.sum(sizes[wild] ** 2) < 0.7 * np.sum(sizes**2) or squares.sum() < 0.7 * np.sum(sizes**2):
        return None
    return data.mended(wild, data.output - robust.residual)


def _artefacts(residual: Array, scale: float) -> NDArray[np.bool_]:
    """Stretches of large errors that set in abruptly or go very far. A misfit does neither."""
    large = np.abs(residual) > _WILD / 2 * scale
    edges = np.flatnonzero(np.diff(large, prepend=False, append=False))
    leaps = np.abs(np.diff(residual, prepend=0.0))
    for first, end in edges.reshape(-1, 2):
        peak = np.abs(residual[first:end]).max()
        abrupt = leaps[first:end].max() > 0.4 * peak
        large[first:end] = peak > _WILD * scale and (abrupt or peak > 0.25)
    return large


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
