"""A high-order ARX model and a cubic spline, fitted in turn (Zhu's relaxation algorithm).

The error is A f(y) - B u for a Wiener model, with f the inverse curve, and A y - B f(u) for a
Hammerstein model. Either is linear in the polynomials for a given spline, and the other way round.
The samples are read once, into the products of all lagged signals, so that an iteration costs the
same for any length of log and all orders share the work.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from phlock.identify.data import Data, Piece
from phlock.identify.methods.estimate import (
    Estimate,
    LinearBlock,
    constrained_minimum,
    explain,
    rising,
    trends,
)
from phlock.model.filters import delayed
from phlock.types import Array

_ITERATIONS = 20
_CONVERGED = 1e-3
_SMOOTHING = 1e-7  # just enough to bridge knots that no sample lies near


def spline(coefficients: Array, signal: Array) -> Array:
    """Cubic B-splines on even knots from 0 to 1. They span the same as |x - knot|^3 and a cubic."""
    pieces = coefficients.shape[-1] - 3
    index = np.clip(signal * pieces, 0, pieces - 1).astype(int)
    t = signal * pieces - index
    a, b, c, d = (coefficients[..., index + step] for step in range(4))
    cubic = (a + 4 * b + c) + t * (
        3 * (c - a) + t * (3 * (a - 2 * b + c) + t * (d - a + 3 * (b - c)))
    )
    return np.asarray(cubic / 6)


@dataclass(frozen=True, eq=False)
class Setting:
    """What is settled before orders and knots are searched."""

    data: Data
    wiener: bool
    delays: tuple[int, ...]
    drifts: bool = False


class HighOrder(NamedTuple):
    estimate: Estimate
    information: Array  # of A's coefficients after the first, then of each B's


class _Products(NamedTuple):
    """Sums of products of the spline's lagged basis functions and of the other lagged signals."""

    curved: Array  # (lag, basis, lag, basis)
    mixed: Array  # (lag, basis, plain)
    plain: Array  # (plain, plain)


class Relaxation:
    """Fits of any order up to `longest`, for one number of knots."""

    def __init__(self, setting: Setting, knots: int, longest: int) -> None:
        self._setting, self._size, self._lags = setting, knots + 2, longest + 1
        self._gram = sum(rows @ rows.T for rows in map(self._rows, setting.data.pieces))
        self._straight = (np.arange(self._size) - 1) / (knots - 1)
        bends = np.diff(np.eye(self._size), 2, axis=0)
        # Fixing the mean slope settles f's arbitrary gain. Fixing its spread instead would
        # reward an f that is flat wherever the reading is noisy.
        readings = np.quantile(setting.data.output, np.linspace(0, 1, 500))
        above, below = (spline(np.eye(self._size), readings + h) for h in (1e-4, -1e-4))
        self._mean_slope = (above - below).mean(axis=1) / 2e-4
        self._roughness = bends.T @ bends / self._size

    def fit(self, order: int) -> HighOrder:
        """From each of the two initialisations, keeping the one with the less prediction error."""
        products = self._products(order)
        starts = (self._after_impulse_response(products, order), self._straight)
        _, shape = min((self._relax(products, start) for start in starts), key=lambda r: r[0])
        setting = self._setting
        if setting.wiener:
            shape = rising(shape)
        gram = self._given_shape(products, shape)
        coefficients = constrained_minimum(gram, np.eye(len(gram))[0])
        numerators = -coefficients[order + 1 :].reshape(-1, order)
        linear = LinearBlock(coefficients[: order + 1], numerators, setting.delays)
        found = partial(spline, shape)
        estimate = Estimate(setting.data, linear, found, self._size, setting.wiener, setting.drifts)
        return HighOrder(estimate, gram[1:, 1:])

    def _rows(self, piece: Piece) -> Array:
        """The spline's basis at each lag, then each other signal's lags, without their trends."""
        setting = self._setting
        signals = [piece.output, *map(delayed, piece.inputs, setting.delays)]
        basis = spline(np.eye(self._size), signals.pop(0 if setting.wiener else 1))
        first = min(self._lags - 1 + max(setting.delays), len(piece) // 2)
        rows = np.vstack(
            [delayed(s, lag)[..., first:] for s in (basis, *signals) for lag in range(self._lags)]
        )
        slow = trends(len(piece) - first, setting.drifts)
        rows -= explain(slow, rows) @ slow
        return rows

    def _products(self, order: int) -> _Products:
        counts = [order + 1, *[order] * len(self._setting.delays)]
        lags = counts.pop(0 if self._setting.wiener else 1)
        curved = slice(lags * self._size)
        plain = np.concatenate(
            [(self._size + i) * self._lags + np.arange(count) for i, count in enumerate(counts)]
        )
        gram = np.asarray(self._gram)
        return _Products(
            gram[curved, curved].reshape(lags, self._size, lags, self._size).copy(),
            gram[curved, plain].reshape(lags, self._size, -1),
            gram[np.ix_(plain, plain)],
        )

    def _places(self, products: _Products) -> slice:
        """Where the curved signal's lags stand among A's coefficients and then each B's."""
        lags = len(products.curved)
        return slice(0, lags) if self._setting.wiener else slice(lags + 1, 2 * lags + 1)

    def _given_shape(self, products: _Products, shape: Array) -> Array:
        """The quadratic form of the error in A's coefficients and then each B's."""
        own = shape @ (products.curved @ shape)
        gram = _joined(own, shape @ products.mixed, products.plain)
        lags, start = len(own), self._places(products).start
        order = np.r_[lags : lags + start, :lags, lags + start : len(gram)]
        return gram[order][:, order] if start else gram

    def _best_shape(self, products: _Products, polynomials: Array) -> tuple[Array, float]:
        """For the curved signal's polynomial as given, with the other polynomials free."""
        taps, size = polynomials[self._places(products)], self._size
        own = taps @ (taps @ products.curved.reshape(len(taps), -1)).reshape(size, len(taps), size)
        mixed = (taps @ products.mixed.reshape(len(taps), -1)).reshape(size, -1)
        gram = _joined(own + _SMOOTHING * own.trace() * self._roughness, mixed, products.plain)
        constraint = np.zeros(len(gram))
        if self._setting.wiener:
            constraint[:size] = self._mean_slope
        else:
            constraint[size] = 1.0
        found = constrained_minimum(gram, constraint)
        shape = found[:size] - found[:size].mean()
        if not self._setting.wiener:
            shape /= np.ptp(shape) or 1.0
        return shape, float(found @ gram @ found)

    def _after_impulse_response(self, products: _Products, order: int) -> Array:
        """The spline that goes with A = 1."""
        gram = self._given_shape(products, self._straight)
        free = np.r_[0, order + 1 : len(gram)]
        polynomials = np.zeros(len(gram))
        polynomials[free] = constrained_minimum(gram[np.ix_(free, free)], np.eye(len(free))[0])
        return self._best_shape(products, polynomials)[0]

    def _relax(self, products: _Products, shape: Array) -> tuple[float, Array]:
        loss = np.inf
        for _ in range(_ITERATIONS):
            gram = self._given_shape(products, shape)
            polynomials = constrained_minimum(gram, np.eye(1, len(gram))[0])
            before, (shape, loss) = loss, self._best_shape(products, polynomials)
            if loss > (1 - _CONVERGED) * before:
                break
        return loss, shape


def _joined(first: Array, across: Array, second: Array) -> Array:
    size = len(first)
    gram = np.empty((size + len(second),) * 2)
    gram[:size, :size], gram[size:, size:] = first, second
    gram[:size, size:], gram[size:, :size] = across, across.T
    return gram
