"""Correlation tests of the innovations: chi-squared portmanteau tests over 25 lags.

Each sum of products is scaled by its own terms, so the tests hold where the noise is uneven.
"""

import math

import numpy as np

from phlock.model.filters import shifted
from phlock.types import Array
from phlock_edge.schema import Record

LEVEL = 0.01  # how often a right model fails a test
_LAGS = 25
_TWO_SIDED = 2.576  # deviations of a normal, at that level


class ResidualTest(Record, frozen=True, kw_only=True):
    name: str
    lags: tuple[float, ...]  # seconds
    correlation: tuple[float, ...]
    limit: float  # that each correlation of a right model keeps to, 99 times in 100
    p_value: float
    passed: bool


def whiteness(innovations: list[Array], fitted: int, sample_time: float) -> ResidualTest:
    """Whether a noise model with `fitted` parameters leaves nothing that its past foretells."""
    return _test("whiteness", innovations, innovations, 1, fitted, sample_time)


def independence(
    name: str, innovations: list[Array], inputs: list[Array], memory: float, sample_time: float
) -> ResidualTest:
    """Whether an input's moves over the last `memory` samples foretell the innovations.

    Only earlier moves count, since in closed loop the later ones follow the noise.
    """
    stride = math.ceil(memory / _LAGS)
    moves = [signal - shifted(signal - signal[0], stride) - signal[0] for signal in inputs]
    return _test(f"independence of {name}", innovations, moves, stride, 0, sample_time)


def _test(
    name: str, errors: list[Array], causes: list[Array], stride: int, fitted: int, period: float
) -> ResidualTest:
    from scipy.special import chdtrc  # slow to import, and `assess` does without it

    error = np.concatenate([part - part.mean() for part in errors])
    lags = range(1, _LAGS * stride + 1, stride)
    products = np.array([error * np.concatenate([shifted(c, lag) for c in causes]) for lag in lags])
    sums, covariance = products.sum(axis=1), products @ products.T
    scaled, _, rank, _ = np.linalg.lstsq(covariance, sums, rcond=1e-10)
    p_value = float(chdtrc(max(int(rank) - fitted, 1), max(sums @ scaled, 0.0)))
    scales = np.sqrt(np.diag(covariance) * len(error))
    return ResidualTest(
        name=name,
        lags=tuple(lag * period for lag in lags),
        correlation=tuple((sums / np.where(scales > 0, scales, 1.0)).tolist()),
        limit=_TWO_SIDED / math.sqrt(len(error)),
        p_value=p_value,
        passed=p_value >= LEVEL,
    )
