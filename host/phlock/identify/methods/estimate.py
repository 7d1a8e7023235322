"""What every method arrives at, on data scaled to the unit interval, and its way to a `Model`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from phlock.curves import approximate, curve_from
from phlock.identify.data import Data, Piece
from phlock.logs import Log
from phlock.model import Channel, Evidence, LinearDynamics, Model, Transfer
from phlock.model.filters import delayed, lfilter
from phlock.types import Array
from phlock_edge.errors import InputError
from phlock_edge.tuning import Curve

Map = Callable[[Array], Array]

_GRID = np.linspace(0.0, 1.0, 2001)
_STEEPEST_TAIL = 3.0  # over the mean slope
_FLATTEST = 0.01  # slope of an inverse curve, over its mean


@dataclass(frozen=True, eq=False)
class LinearBlock:
    """One denominator, and for each input a delay and a row of `numerators`."""

    denominator: Array
    numerators: Array
    delays: tuple[int, ...]

    @property
    def size(self) -> int:
        return len(self.denominator) - 1 + self.numerators.size

    @property
    def gains(self) -> Array:
        return np.asarray(self.numerators.sum(axis=1) / self.denominator.sum())

    def settles_within(self, data: Data) -> bool:
        finite = np.isfinite(self.denominator).all() and self.denominator.sum() > 1e-12
        return bool(finite and np.abs(np.roots(self.denominator)).max() <= slowest_pole(data))

    def changes(self, inputs: Array) -> Iterator[Array]:
        """Each input as it arrives, less its first value."""
        return (delayed(u - u[0], delay) for u, delay in zip(inputs, self.delays, strict=True))

    def response(self, inputs: Array) -> Array:
        """From rest at zero, to the changes in `inputs`."""
        paths = zip(self.numerators, self.changes(inputs), strict=True)
        drive = np.sum([np.convolve(taps, u)[: len(u)] for taps, u in paths], axis=0)
        return lfilter([1.0], self.denominator, drive)

    def unknowns(self, samples: int, drifts: bool) -> tuple[slice, Array]:
        """The samples after the pipes have emptied, and rows for what else a run's start adds.

        The rows are the trends, a constant first, and then what spans any initial state.
        """
        skipped = min(max(self.delays), samples // 2)
        impulses = np.eye(len(self.denominator) - 1, samples - skipped)
        transients = lfilter([1.0], self.denominator, impulses)
        return slice(skipped, None), np.vstack([trends(samples - skipped, drifts), transients])


def slowest_pole(data: Data) -> float:
    """Beyond this a run cannot tell the offset from the initial state, and both run wild."""
    return math.exp(-4 / max(map(len, data.pieces)))


def trends(samples: int, drifts: bool) -> Array:
    """A constant, and for a log that drifts a ramp with a mean of zero."""
    return np.array([np.ones(samples), np.linspace(-1, 1, samples)][: 1 + drifts])


def explain(causes: Array, effects: Array) -> Array:
    """The least-squares weights of the rows of `causes`, for each row of `effects`."""
    gram = causes @ causes.T
    gram += np.diag(1e-12 * gram.diagonal() + 1e-100)
    return np.asarray(np.linalg.solve(gram, causes @ effects.T).T, dtype=float)


def constrained_minimum(gram: Array, constraint: Array) -> Array:
    """The x with the least x' gram x among those with constraint' x = 1."""
    ridge = 1e-12 * (gram.diagonal() + 1e-3 * gram.trace() / len(gram)) + 1e-100
    direction = np.linalg.solve(gram + np.diag(ridge), constraint)
    return np.asarray(direction / (constraint @ direction), dtype=float)


def rising(values: Array) -> Array:
    """The nearest values, evenly spaced, that an inverse curve can have."""
    ramp = _FLATTEST * (np.ptp(values) or 1.0) * np.linspace(0, 1, len(values))
    return np.asarray(isotonic_regression(values - ramp).x + ramp)


def final_output_error(squared_error: float, samples: int, parameters: int) -> float:
    """Zhu's FOE: the mean squared error of the free run, times (N + d) / (N - d)."""
    spare = samples - parameters
    return squared_error * (samples + parameters) / spare if spare > 0 else math.inf


class Simulation(NamedTuple):
    squared_error: float
    offsets: Array  # of the linear block's output, one for each piece


@dataclass(frozen=True, eq=False)
class Estimate:
    """A Wiener model, whose `shape` is the inverse curve, or a Hammerstein model.

    In a Hammerstein model the shape is the first input's map, and further inputs act linearly.
    """

    data: Data
    linear: LinearBlock
    shape: Map
    shape_size: int
    wiener: bool
    drifts: bool = False  # whether each piece may have a straight trend

    @cached_property
    def simulation(self) -> Simulation:
        """A free run in which each piece has its own initial state and balance point."""
        errors, offsets = zip(*map(self._run, self.data.pieces), strict=True)
        return Simulation(float(np.mean(np.concatenate(errors) ** 2)), np.array(offsets))

    @cached_property
    def foe(self) -> float:
        if not self.linear.settles_within(self.data):
            return math.inf
        parameters = self.linear.size + self.shape_size
        return final_output_error(self.simulation.squared_error, self.data.samples, parameters)

    @property
    def offset(self) -> float:
        return float(np.average(self.simulation.offsets, weights=[*map(len, self.data.pieces)]))

    def to_model(self, log: Log, method: str) -> Model:
        """In the log's units. Behind an output curve, the first input's gain is one."""
        if not math.isfinite(self.foe):
            raise InputError(
                f"The {method} method finds no stable model in this log. Give a longer log with "
                "larger moves of the pump, or leave the method out."
            )
        lows, spans = self.data.input_ranges[:, 0], np.ptp(self.data.input_ranges, axis=1)
        bottom, top = self.data.output_range.tolist()
        per_input, offset = 1 / spans, self.offset
        before: list[Curve | None] = [None] * len(spans)
        after = None
        if self.wiener:
            scale = spans[0] / max(abs(self.linear.gains[0]), 1e-6)
            base = math.copysign(1.0, self.linear.gains[0]) * lows[0] - scale * offset
            states, levels = self._table
            curve = approximate(self._curve, *np.interp([-0.001, 1.001], levels, states))
            after = _rescaled(curve, base, scale, bottom, top - bottom)
        else:
            scale, base = top - bottom, bottom
            values = self.shape(_GRID)
            first, rise = values.min(), np.ptp(values) or 1.0
            if values @ (_GRID - 0.5) < 0:
                first, rise = values.max(), -rise
            curve = approximate(lambda u: (self.shape(u) - first) / rise, 0.0, 1.0)
            before[0] = _rescaled(curve, lows[0], spans[0], lows[0], spans[0])
            per_input[0] *= rise
            offset += self.linear.gains[0] * first

        numerators = (scale * self.linear.numerators * per_input[:, None]).tolist()
        denominator = tuple(self.linear.denominator.tolist())
        paths = zip(numerators, self.linear.delays, strict=True)
        seen = zip(log.input_names, self.data.input_ranges.tolist(), before, strict=True)
        return Model(
            sample_time=float(log.sample_time),
            inputs=tuple(Channel(name, (low, high), own) for name, (low, high), own in seen),
            dynamics=LinearDynamics(
                tuple(Transfer(tuple(taps), denominator, delay) for taps, delay in paths),
                float(base + scale * (offset - self.linear.gains * per_input @ lows)),
            ),
            output=Channel(log.output_name, (bottom, top), after),
            balance_spread=float(scale * self.simulation.offsets.std()),
            evidence=Evidence(method=method),
        )

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """States and levels of a Wiener model's curve, with a far point on each tail."""
        states = self.shape(_GRID)
        # The few samples at an end often make it steep, which a tail would carry on for ever.
        runs = np.maximum(np.diff(states)[[0, -1]] / _GRID[1], np.ptp(states) / _STEEPEST_TAIL)
        return np.r_[states[0] - runs[0], states, states[-1] + runs[1]], np.r_[-1, _GRID, 2]

    def _curve(self, states: Array) -> Array:
        return np.interp(states, *self._table)

    def _run(self, piece: Piece) -> tuple[Array, float]:
        inputs, wanted = piece.inputs, piece.output
        if self.wiener:
            wanted = self.shape(wanted)
        else:
            inputs = np.vstack([self.shape(inputs[0]), inputs[1:]])
        used, unknown = self.linear.unknowns(len(piece), self.drifts)
        states = self.linear.response(inputs)[used]
        weights = explain(unknown, wanted[used] - states)
        states += weights @ unknown
        error = piece.output[used] - (self._curve(states) if self.wiener else states)
        return error, float(weights[0] - self.linear.gains @ inputs[:, 0])


def _rescaled(curve: Curve, left: float, width: float, bottom: float, height: float) -> Curve:
    x, y, slope = np.array([curve.x, curve.y, curve.slope])
    return curve_from(left + width * x, bottom + height * y, slope * height / width)
