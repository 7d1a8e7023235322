"""The 3-sigma bound on the error of the linear block, with the curves taken as known.

Zhu's ASYM bounds a model's error by the variance of an unbiased model of high order n,
(n / N) Phi_v lambda^2 / (Phi_u lambda^2 - |Phi_ue|^2). That is the limit, for large n and N, of
the covariance of a prediction-error fit. Here the covariance is computed for the samples at hand,
which also holds for short logs, relay cycles and noise that a steep curve makes uneven.

The high-order model is G (1 + Delta), with Delta a sum of lags. It is fitted jointly with the
noise model, and that is what discounts the part of the input that feedback made from noise.
"""

from dataclasses import dataclass, replace

import numpy as np

from phlock.assess.noise import (
    deviation,
    fit_noise,
    is_white,
    pasts,
    split_deviation,
    spread_poles,
    unbiased,
    whitened,
)
from phlock.assess.residuals import FreeRun
from phlock.model import Model, Transfer
from phlock.model.evidence import NoiseModel
from phlock.model.filters import delayed, lfilter
from phlock.model.signals import sensed
from phlock.roughness import root_mean_square
from phlock.types import Array

LARGEST = 1e3  # a bound beyond this says no more
_RIDGE = 1e-12
_SAMPLES_PER_PARAMETER = 3
_PASSES = 4


@dataclass(frozen=True)
class Uncertainty:
    """At each frequency, over the magnitude of the model's response."""

    sigma: Array  # of the high-order model
    distance: Array  # between that model and ours

    @property
    def bound(self) -> Array:
        """Three sigma, and more where the data shows that the model is off."""
        return np.minimum(np.maximum(3 * self.sigma, self.distance + 2 * self.sigma), LARGEST)


def uncertainty(
    model: Model, paths: tuple[Transfer, ...], runs: list[FreeRun], noise: NoiseModel, angles: Array
) -> Uncertainty:
    """Of the first of `paths`, which are the model's linearised dynamics."""
    shift = np.exp(-1j * angles)
    poles = spread_poles(_memory(model, paths[0]))
    lags = [(1 - pole) * shift / (1 - pole * shift) for pole in poles]
    basis = np.array([*(shift**-ahead for ahead in _advances(paths[0])), *lags])
    used = slice(len(basis))
    effects = [_effects(model, paths, run, poles) for run in runs]
    starts = [_starts(model, paths[0], run) for run in runs]
    lost = sum(map(len, starts))
    parameters = len(effects[0]) + len(noise.poles)
    samples = sum(len(run.error) for run in runs)
    if samples - lost < _SAMPLES_PER_PARAMETER * parameters:
        return Uncertainty(np.full(len(angles), LARGEST), np.zeros(len(angles)))

    # Start from an output-error fit, or a model that is far off would pass for slow noise.
    plain = [
        _without(s, np.vstack([e, r.error])) for r, e, s in zip(runs, effects, starts, strict=True)
    ]
    step, factors = _least_squares(np.hstack(plain), lost)
    total = step

    def sigma() -> Array:
        return np.asarray(np.linalg.norm(basis.T @ factors[:, used], axis=-1).max(axis=0))

    for _ in range(_PASSES):
        runs = [
            replace(run, error=_without(start, run.error - step @ effect))
            for run, effect, start in zip(runs, effects, starts, strict=True)
        ]
        noise = fit_noise(runs, noise.poles)
        # White errors need no second fit. On a titration, which is one slow move, a joint fit
        # would run off along a slow weight that is mere chance.
        if model.integrating and is_white(runs, noise):
            break
        noise = unbiased(noise, parameters + lost, samples)
        estimate, factors = _least_squares(_regression(runs, effects, starts, noise), lost)
        step = estimate[: len(total)]
        total = total + step
        if np.all(np.abs(step[used] @ basis) <= sigma()):
            break
    return Uncertainty(sigma(), np.abs(total[used] @ basis))


def _memory(model: Model, path: Transfer) -> float:
    """The slowest lag that the model may have missed, in samples."""
    lags = sum(path.time_constants) + model.sensor_lag / model.sample_time
    return path.delay + 2 * lags


def _advances(path: Transfer) -> list[int]:
    """Terms of Delta, in samples, that let the dead time be shorter than the model's."""
    return sorted({0, min(1, path.delay - 1), path.delay // 4})


def _effects(
    model: Model, paths: tuple[Transfer, ...], run: FreeRun, poles: tuple[float, ...]
) -> Array:
    """What each term of Delta, then each further input's gain, adds to the reading."""
    first, *further = (
        lfilter(path.numerator, path.denominator, signal - signal[0])
        for path, signal in zip(paths, model.curved(run.run.inputs).T, strict=True)
    )
    delay = paths[0].delay
    states = [
        *(delayed(first, delay - ahead) for ahead in _advances(paths[0])),
        pasts(delayed(first, delay), poles),
        *(delayed(effect, path.delay) for effect, path in zip(further, paths[1:], strict=True)),
    ]
    return sensed(model, run.slope * np.vstack(states))


def _starts(model: Model, path: Transfer, run: FreeRun) -> Array:
    """What a run's own balance point and initial state may add to the reading."""
    steady = np.ones(len(run.error))
    step = lfilter(path.numerator, path.denominator, steady)
    return sensed(model, run.slope * np.array([steady, step, np.diff(step, prepend=0.0)]))


def _regression(
    runs: list[FreeRun], effects: list[Array], starts: list[Array], noise: NoiseModel
) -> Array:
    """Rows: the effects, the noise model's terms, and last the innovations that they explain."""
    scales = [deviation(run, noise) for run in runs]
    innovations = [whitened(r.error / s, noise) for r, s in zip(runs, scales, strict=True)]
    # Scaling evens out the disturbances, but it makes the sensor's own noise uneven.
    even, uneven = split_deviation(np.concatenate(innovations), 1 / np.concatenate(scales))
    blocks = []
    for run, effect, start, scale, innovation in zip(
        runs, effects, starts, scales, innovations, strict=True
    ):
        weight = 1 / np.hypot(even or 1.0, uneven / scale)
        earlier = pasts(run.error / scale, noise.poles)
        block = weight * np.vstack([whitened(effect / scale, noise), earlier, innovation])
        blocks.append(_without(weight * whitened(start / scale, noise), block))
    return np.hstack(blocks)


def _without(nuisances: Array, rows: Array) -> Array:
    """What is left of each row when the rows of `nuisances` have explained what they can."""
    spanned = np.linalg.qr(nuisances.T)[0]
    left: Array = rows - rows @ spanned @ spanned.T
    return left


def _least_squares(rows: Array, lost: int) -> tuple[Array, Array]:
    """The fit of the last row by the others, and two of its covariances, each as F in F F'.

    White's covariance allows for uneven noise, and the classical one for a log with few events.
    Lags of a slow signal are nearly alike, and a covariance itself would be lost to rounding.
    """
    regressors, target = rows[:-1], rows[-1]
    gram = regressors @ regressors.T
    unmix = np.linalg.inv(np.linalg.cholesky(gram + np.diag(_RIDGE * np.diag(gram) + 1e-30)))
    orthonormal = unmix @ regressors
    weights = orthonormal @ target
    overfit = len(target) / (len(target) - len(regressors) - lost)
    left = (target - weights @ orthonormal) * np.sqrt(overfit)
    orthonormal *= left
    variances, directions = np.linalg.eigh(orthonormal @ orthonormal.T)
    factors = (directions * np.sqrt(np.abs(variances)), np.eye(len(gram)) * root_mean_square(left))
    return weights @ unmix, unmix.T @ np.array(factors)
