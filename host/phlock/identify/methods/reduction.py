"""From a high-order model to a low-order one, by Zhu's asymptotic likelihood.

The misfit at each frequency is weighted by the inverse of the high-order model's variance there.
That variance is small where the test had power and large where feedback only echoed the noise.
The minimum is found by the iteration of Sanathanan and Koerner.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phlock.identify.methods.estimate import LinearBlock, explain, slowest_pole
from phlock.identify.methods.relaxation import HighOrder
from phlock.types import Array

_FREQUENCIES = 150
_ITERATIONS = 8


class _Responses(NamedTuple):
    shift: NDArray[np.complex128]  # 1 / q at each frequency
    values: NDArray[np.complex128]  # (inputs, frequencies), without the delays
    weights: Array
    slowest: float  # the largest radius that a pole may have


def reduce(high: HighOrder, order: int) -> LinearBlock:
    """The best block of `order`, with as much more dead time as the high-order model held."""
    responses, linear = _responses(high), high.estimate.linear
    later = np.zeros(len(linear.delays), dtype=int)
    for index in range(len(later)):
        losses = []
        for later[index] in range(linear.numerators.shape[1]):
            losses.append(_fit(responses, order, later)[0])
        later[index] = np.argmin(losses)
    _, denominator, numerators = _fit(responses, order, later)
    return LinearBlock(denominator, numerators, tuple((linear.delays + later).tolist()))


def _responses(high: HighOrder) -> _Responses:
    linear = high.estimate.linear
    inputs, order = linear.numerators.shape
    angles = np.geomspace(min(1 / high.estimate.data.samples, 1e-3), np.pi, _FREQUENCIES)
    shift = np.exp(-1j * angles)
    powers = shift ** np.c_[: order + 1]
    powers = powers / (linear.denominator @ powers)
    values = linear.numerators @ powers[:-1]
    covariance = np.linalg.pinv(high.information, rcond=1e-13, hermitian=True)
    variances = []
    for value, own in zip(values, np.eye(inputs), strict=True):
        slopes = np.vstack([value * powers[1:], np.kron(own[:, None], powers[:-1])])
        variances.append(np.abs((slopes.conj() * (covariance @ slopes)).sum(axis=0)))
    weights = np.sqrt(np.gradient(angles) / (np.array(variances) + 1e-30))
    return _Responses(shift, values, weights, slowest_pole(high.estimate.data) - 1e-6)


def _fit(responses: _Responses, order: int, later: NDArray[np.int_]) -> tuple[float, Array, Array]:
    """The weighted misfit, denominator and numerators, with each input `later` by some samples."""
    shift, values, weights, slowest = responses
    values = values / shift ** later[:, None]
    powers = shift ** np.c_[: order + 1]
    taps = np.kron(np.eye(len(values)), powers[:-1])
    rows = np.vstack([np.tile(powers, len(values)) * values.ravel(), -taps])
    denominator = np.eye(order + 1)[0]
    for _ in range(_ITERATIONS):
        weighted = (rows * (weights / np.abs(denominator @ powers)).ravel()).view(float)
        found = explain(weighted[1:], -weighted[0])
        denominator = _stable(np.append(1.0, found[:order]), slowest)
    weighted = (rows * (weights / np.abs(denominator @ powers)).ravel()).view(float)
    target, causes = -denominator @ weighted[: order + 1], weighted[order + 1 :]
    numerators = explain(causes, target)
    misfit = float(np.sum((target - numerators @ causes) ** 2))
    return misfit, denominator, numerators.reshape(-1, order)


def _stable(denominator: Array, slowest: float) -> Array:
    """With each pole outside the unit circle mirrored into it, and none beyond `slowest`."""
    poles = np.roots(denominator)
    radii = np.abs(poles) + 1e-30
    return np.asarray(np.poly(poles / radii * np.minimum(radii, 1 / radii).clip(0, slowest)).real)
