"""Output-error fits of a Hammerstein model whose map has any parameters.

Levenberg-Marquardt (MINPACK) is given analytic gradients. Each run's offset and initial state are
linear, so they are projected out (Kaufman's variable projection). The first input's transfer has
a gain of one, which leaves the scale to the map.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.optimize import least_squares

from phlock.identify.data import Data, Piece
from phlock.identify.methods.asym import reductions, search
from phlock.identify.methods.estimate import Estimate, LinearBlock, explain
from phlock.identify.methods.relaxation import spline
from phlock.identify.methods.survey import prepared
from phlock.logs import Log
from phlock.model.filters import delayed, lfilter, shifted
from phlock.types import Array

# From parameters and inputs to the map's values and its gradient, a row for each parameter.
Family = Callable[[Array, Array], tuple[Array, Array]]

_GRID = np.linspace(0.0, 1.0, 65)
_USUAL_CURVATURE = 30.0  # of a map; the prior keeps it calm between the levels that were tested
_WORTH = 0.97  # what a larger model must bring the final output error down to
_EVALUATIONS = 40
_PATIENCE = 2
_SPLINE_SIZE = 11
_WILDEST = 1e4  # parameter, on signals scaled to one


@dataclass(frozen=True, eq=False)
class Hammerstein:
    data: Data
    linear: LinearBlock
    family: Family
    values: Array  # the map's parameters
    drifts: bool

    @cached_property
    def estimate(self) -> Estimate:
        return Estimate(self.data, self.linear, self.shape, len(self.values), False, self.drifts)

    @property
    def foe(self) -> float:
        return self.estimate.foe

    @property
    def levels(self) -> int:
        """How many values the first input took, which is all that the log says of the map."""
        return max(len(np.unique(self.data.inputs[0])), 2)

    def shape(self, inputs: Array) -> Array:
        return self.family(self.values, inputs)[0]

    def sketch(self) -> tuple[Array, Array]:
        """Inputs, spread as the log's were, and the map's values there."""
        inputs = np.quantile(self.data.inputs[0], np.linspace(0, 1, 200))
        return inputs, self.shape(inputs)

    def fitted(self, part: Literal["linear", "map", "both"] = "both") -> "Hammerstein":
        start, split = self.vector(), self.linear.size - 1
        free = {"linear": slice(split), "map": slice(split, None), "both": slice(None)}[part]
        stiffness = self.estimate.simulation.squared_error**0.5 / _USUAL_CURVATURE
        size = self.errors(stiffness).size if self._admissible else 0

        def at(trial: Array) -> Hammerstein:
            vector = start.copy()
            vector[free] = trial
            return self.moved(vector)

        def errors(trial: Array) -> Array:
            moved = at(trial)
            return moved.errors(stiffness)[0] if moved._admissible else np.full(size, 1e6)

        def gradient(trial: Array) -> Array:
            return at(trial).errors(stiffness, derive=True)[1:][free].T

        if size < len(start):
            return self
        found = least_squares(
            errors,
            start[free],
            gradient,
            method="lm",
            x_scale="jac",
            ftol=1e-4,
            max_nfev=_EVALUATIONS,
        )
        return at(found.x)

    def vector(self) -> Array:
        taps = self.linear.numerators.ravel()[1:]
        return np.concatenate([self.linear.denominator[1:], taps, self.values])

    def moved(self, vector: Array) -> Self:
        order, split = len(self.linear.denominator) - 1, self.linear.size - 1
        denominator = np.append(1.0, vector[:order])
        numerators = np.append(0.0, vector[order:split]).reshape(self.linear.numerators.shape)
        numerators[0, 0] = denominator.sum() - numerators[0].sum()
        linear = LinearBlock(denominator, numerators, self.linear.delays)
        return replace(self, linear=linear, values=vector[split:])

    def errors(self, stiffness: float, derive: bool = False) -> Array:
        """A row of the free run's errors and the prior's, then its derivative by each parameter."""
        value, slopes = self.family(self.values, _GRID)
        rows = [value, np.zeros((self.linear.size - 1, len(_GRID))), slopes] if derive else [value]
        bends = stiffness * np.diff(np.vstack(rows), 2) / _GRID[1] ** 2
        return np.hstack([*(self._errors(piece, derive) for piece in self.data.pieces), bends])

    @property
    def _admissible(self) -> bool:
        return bool(np.abs(self.vector()).max() < _WILDEST) and self.linear.settles_within(
            self.data
        )

    def _errors(self, piece: Piece, derive: bool) -> Array:
        linear = self.linear
        value, slopes = self.family(self.values, piece.inputs[0])
        inputs = np.vstack([value, piece.inputs[1:]])
        used, unknown = linear.unknowns(len(piece), self.drifts)
        own = linear.response(inputs)
        error = (own - piece.output)[used]
        weights = explain(unknown, error)
        error -= weights @ unknown
        if not derive:
            return error[None]
        own[used] -= weights[self.drifts + 1 :] @ unknown[self.drifts + 1 :]
        first, *further = linear.changes(inputs)
        ages = range(linear.numerators.shape[1])
        arrived = delayed(slopes - slopes[:, :1], linear.delays[0])
        drives = [
            *(first - shifted(own, age + 1) for age in ages),
            *(shifted(first, age) - first for age in ages[1:]),
            *(shifted(change, age) for change in further for age in ages),
            lfilter(linear.numerators[0], [1.0], arrived),
        ]
        rows = lfilter([1.0], linear.denominator, np.vstack(drives))[:, used]
        return np.vstack([error, rows - explain(unknown, rows) @ unknown])


def first_fit(log: Log) -> Hammerstein:
    """ASYM's model with a spline for its map, and the order and dead times that fit best."""
    high = search(prepared(log), False, orders=(2, 4, 6, 10), knots=(_SPLINE_SIZE - 2,))
    return simplest_adequate(_best_delays(_as_spline(low).fitted()) for low in reductions(high))


def simplest_adequate(fits: Iterable[Hammerstein]) -> Hammerstein:
    """Of ever larger fits, which are made only while they keep paying."""
    larger = iter(fits)
    best, idle = next(larger), 0
    for fit in larger:
        best, idle = (fit, 0) if fit.foe < _WORTH * best.foe - 1e-12 else (best, idle + 1)
        if idle == _PATIENCE:
            break
    return best


def _spline_family(values: Array, inputs: Array) -> tuple[Array, Array]:
    basis = spline(np.eye(len(values)), inputs)
    return values @ basis, basis


def _as_spline(estimate: Estimate) -> Hammerstein:
    gain = estimate.linear.gains[0] or 1.0
    values = explain(spline(np.eye(_SPLINE_SIZE), _GRID), gain * estimate.shape(_GRID))
    numerators = estimate.linear.numerators.copy()
    numerators[0] /= gain
    linear = replace(estimate.linear, numerators=numerators)
    return Hammerstein(estimate.data, linear, _spline_family, values, estimate.drifts)


def _best_delays(fit: Hammerstein) -> Hammerstein:
    while True:
        nearby = min(_neighbours(fit), key=lambda other: other.foe)
        if not nearby.foe < 0.999 * fit.foe:
            return fit.fitted()
        fit = nearby


def _neighbours(fit: Hammerstein) -> Iterator[Hammerstein]:
    for index, delay in enumerate(fit.linear.delays):
        stride = 1 + delay // 10
        for other in {delay - stride, delay - 1, delay + 1, delay + stride} - {0}:
            delays = (*fit.linear.delays[:index], other, *fit.linear.delays[index + 1 :])
            yield replace(fit, linear=replace(fit.linear, delays=delays)).fitted("linear")
