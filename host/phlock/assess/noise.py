"""The noise model: how large the free run's error is, and how well its past foretells it."""

import numpy as np
from msgspec.structs import replace

from phlock.assess.residuals import FreeRun
from phlock.model.evidence import NoiseModel
from phlock.model.filters import lfilter
from phlock.types import Array

_LEAST_DEVIATION = 1e-9  # of the output's range, so that exact data divides by nothing
_POLE_SPACING = 3.0
_FAST_POLES = 2


def spread_poles(longest: float) -> tuple[float, ...]:
    """Zero, then the poles of time constants from one sample up to `longest`, evenly in log.

    A few such lags reach as far back as a model of very high order in powers of q.
    """
    count = 1 + max(1, int(np.ceil(np.log(max(longest, 1.0)) / np.log(_POLE_SPACING))))
    return (0.0, *np.exp(-1 / np.geomspace(1.0, max(longest, _POLE_SPACING), count)).tolist())


def past(signals: Array, pole: float) -> Array:
    """(1 - pole) / (q - pole): a fading mean of the earlier samples."""
    return lfilter([0.0, 1 - pole], [1.0, -pole], signals)


def pasts(signal: Array, poles: tuple[float, ...]) -> Array:
    return np.array([past(signal, pole) for pole in poles])


def whitened(signals: Array, noise: NoiseModel) -> Array:
    """Filtered by 1 / H."""
    result = signals.copy()
    for pole, weight in zip(noise.poles, noise.weights, strict=True):
        result -= weight * past(signals, pole)
    return result


def deviation(run: FreeRun, noise: NoiseModel) -> Array:
    """Of the error at each sample."""
    return np.hypot(noise.after_curve, noise.before_curve * run.sensitivity)


def split_deviation(errors: Array, driver: Array) -> tuple[float, float]:
    """The likeliest (a, b) for errors with the deviation hypot(a, b driver).

    The likelihood is Laplace's, so that a few large errors do not decide.
    """
    every = 1 + len(errors) // 20_000
    sizes, squares = np.abs(errors[::every]) + 1e-300, driver[::every] ** 2

    def cost(ratio: float) -> float:
        shape = np.sqrt(1 + ratio**2 * squares)
        return float(np.log(np.mean(sizes / shape)) + np.mean(np.log(shape)) + 1e-9 * (ratio > 0))

    ratio = min([0.0, *np.geomspace(0.1, 30, 12) / (np.sqrt(squares.mean()) or 1.0)], key=cost)
    even = float(np.sqrt(np.mean(errors**2 / (1 + (ratio * driver) ** 2))))
    return even, even * float(ratio)


def fit_noise(runs: list[FreeRun], poles: tuple[float, ...]) -> NoiseModel:
    errors = np.concatenate([run.error for run in runs])
    after, before = split_deviation(errors, np.concatenate([run.sensitivity for run in runs]))
    after = max(after, _LEAST_DEVIATION * (max(float(np.ptp(r.run.output)) for r in runs) or 1.0))
    scaled = [run.error / np.hypot(after, before * run.sensitivity) for run in runs]
    earlier, now = np.hstack([pasts(error, poles) for error in scaled]), np.concatenate(scaled)
    weights = _persistent_weights(earlier @ earlier.T, earlier @ now)
    return NoiseModel(
        before_curve=before,
        after_curve=after,
        poles=poles,
        weights=tuple(weights.tolist()),
        innovation=float(np.std(now - weights @ earlier)),
    )


def is_white(runs: list[FreeRun], noise: NoiseModel) -> bool:
    """Whether the past foretells no more than chance would, at about the 1 % level."""
    scaled = np.concatenate([run.error / deviation(run, noise) for run in runs])
    gained = len(scaled) * (float(scaled.var()) - noise.innovation**2)
    return gained < 3 * len(noise.poles) * noise.innovation**2


def unbiased(noise: NoiseModel, parameters: int, samples: int) -> NoiseModel:
    """With the persistence that a fit of `parameters` took out of its errors put back.

    Each takes about the noise's memory over the number of samples from the sum of the weights.
    """
    weights = np.array(noise.weights)
    memory = max(float(weights @ (1 / (1 - np.array(noise.poles)))), 0.0)
    weights[0] += np.clip(1 - weights.sum(), 0.0, memory * parameters / samples)
    return replace(noise, weights=tuple(weights.tolist()))


def _persistent_weights(gram: Array, products: Array) -> Array:
    """Least squares, with no negative weight on a slow lag.

    A fit takes the slow part out of its own errors. A negative weight would take that for noise
    with no slow part, and the bound would shrink where it should not.
    """
    used = np.ones(len(gram), dtype=bool)
    while True:
        weights = np.zeros(len(gram))
        weights[used] = np.linalg.lstsq(gram[used][:, used], products[used], rcond=1e-12)[0]
        negative = np.flatnonzero(weights[_FAST_POLES:] < 0)
        if len(negative) == 0:
            return weights
        used[_FAST_POLES + negative[-1]] = False
