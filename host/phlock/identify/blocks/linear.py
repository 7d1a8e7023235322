"""Linear dynamics under fit: one denominator, and a numerator and a delay for each input.

With D = 1 - q^-1 and a[0] = 1, the denominator is the sum of a[j] D^(n-j) q^-j and a numerator is
the sum of b[j] a[n-j] D^j. This is the delta operator of Middleton and Goodwin (1986), which stays
well conditioned however fast the sampling: each a[j] is positive, b[0] is the gain, and every b[j]
and initial state is of the output's own size.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phlock.identify.blocks.block import Signal
from phlock.identify.blocks.dynamic import PAST_SPREAD, Dynamic
from phlock.model import Transfer
from phlock.model.filters import delayed, lfilter
from phlock.types import Array
from phlock_core._recursion import recur

_SLOWEST = 1e-6  # the least distance of a pole from 1
_LEAST_COEFFICIENT = 1e-12  # below which a stored denominator loses its gain to rounding


@dataclass(frozen=True, eq=False)
class Linear(Dynamic):
    """`values` go on with each log(a[j] / a[j-1]) and each input's b; `starts` with n states.

    An integrating block sums all that, so that its offset is a drift, and has one more start.
    """

    order: int
    zeros: int
    integrating: bool

    @classmethod
    def of(
        cls, poles: ArrayLike, zeros: int, delays: Array, centres: Array, integrating: bool
    ) -> Self:
        """With no gain as yet."""
        logs, inputs = _logs(np.asarray(poles)), len(centres)
        values = np.concatenate([delays, [0.0], logs, np.zeros(inputs * (zeros + 1))])
        starts = np.zeros((1, inputs + len(logs) + integrating))
        least_delay = 1.0 if delays.min() >= 1 else 0.0
        return cls(values, starts, centres, least_delay, len(logs), zeros, integrating)

    @cached_property
    def poles(self) -> NDArray[np.complex128]:
        return (1 + np.roots(self._a)).astype(complex)

    @property
    def time_constants(self) -> Array:
        """Of each pole's envelope, in samples, slowest first."""
        radii: Array = np.clip(np.sort(np.abs(self.poles))[::-1], 1e-3, 1 - _SLOWEST)
        return -1 / np.log(radii)

    @property
    def stable(self) -> bool:
        return self.order == 1 or bool(np.abs(self.poles).max() < 1 - _SLOWEST / 2)

    @cached_property
    def denominator(self) -> Array:
        """In powers of q^-1, without the integrator."""
        return self._a @ _denominator_basis(self.order)

    @cached_property
    def numerators(self) -> Array:
        """In powers of q^-1, without the delays."""
        return self._b * self._a[::-1][: self.zeros + 1] @ _powers(self.zeros)

    @property
    def gains(self) -> Array:
        return self._b[:, 0]

    def proportional(self) -> NDArray[np.bool_]:
        chosen = np.arange(len(self.values)) >= self.inputs
        chosen[self._logs] = False
        return chosen

    def bounds(self) -> tuple[Array, Array]:
        low, high = super().bounds()
        least = max(_SLOWEST, _LEAST_COEFFICIENT ** (1 / self.order))
        low[self._logs], high[self._logs] = np.log(least), 0.0 if self.order == 1 else 3.0
        return low, high

    def start_precision(self) -> Array:
        """Of the states that past inputs can leave: others would pass a drift for a transient."""
        precision = super().start_precision()
        if self.order == 1:
            return precision
        denominator = tuple(self.denominator.tolist())
        paths = [Transfer(tuple(taps.tolist()), denominator, 0) for taps in self.numerators]
        echoes = np.array([echo for path in paths for echo in path.echoes(self.order)])
        kicks = self._a[-2::-1, None] * _powers(self.order - 1)
        states = np.linalg.solve(kicks.T, PAST_SPREAD * lfilter(denominator, [1.0], echoes).T)
        covariance = states @ states.T
        covariance += (1e-4 * covariance.trace() + 1e-8) * np.eye(self.order)
        own = slice(self.inputs, self.inputs + self.order)
        precision[own, own] = np.linalg.inv(covariance)
        return precision

    def retimed(self, step: int) -> Self:
        values = super().retimed(step).values
        poles = np.where(self.poles.imag == 0, np.abs(self.poles), self.poles)
        values[self._logs] = _logs(poles.astype(complex) ** (1 / step))
        if self.integrating:
            values[self.proportional()] /= step
        return replace(self, values=values)

    def apply(self, inputs: list[Signal], piece: int, derive: bool) -> Signal:
        a, order, starts = self._a, self.order, self.starts[piece]
        first = np.array([signal.value[0] for signal in inputs])
        pipes = [self._pipe(i, s.value - first[i], piece) for i, s in enumerate(inputs)]
        arrived = np.array([pipe[0] for pipe in pipes])
        samples = arrived.shape[1]

        # terms[j] is all that a[n-j] multiplies: D^j of the inputs' mix, and of a state's step.
        kicks = np.zeros((order, samples))
        kicks[:, :order] = _powers(order - 1)[:, :samples]
        differences = _differences(arrived, self.zeros)
        terms = np.zeros((order + 1, samples))
        terms[1:] = starts[self.inputs : self.inputs + order, None] * kicks
        terms[: self.zeros + 1] += (self._b.T[:, None] @ differences)[:, 0]
        moved = a[::-1] @ terms
        feedback = -self.denominator[None, 1:]
        recur(moved[None], feedback)
        value = moved + (self.offset + self.gains @ (first - self.centres))
        if not derive:
            return self._summed(Signal(value, None), starts[-1])

        # Each row is first the derivative of the filter's drive, and has a constant besides.
        drives: list[Array] = []
        constants: list[Array] = []

        def add(rows: Array, constant: Array | float = 0.0) -> None:
            drives.append(rows)
            constants.append(np.zeros(len(rows)) + constant)

        for index, signal in enumerate(inputs):
            if signal.slopes is not None:
                rows = delayed(signal.slopes - signal.slopes[:, :1], self.delays[index])
                add(self._through(index, rows), self.gains[index] * signal.slopes[:, 0])
        add(np.array([self._through(index, pipe[1]) for index, pipe in enumerate(pipes)]))
        add(np.zeros((1, samples)), 1.0)
        by_logs, own = terms[-2::-1].copy(), _differences(moved, order - 1)
        for age in range(1, order + 1):
            by_logs[age - 1, age:] -= own[order - age, :-age]
        add(np.cumsum((a[1:, None] * by_logs)[::-1], axis=0)[::-1])
        for index in range(self.inputs):
            at_rest = (first[index] - self.centres[index]) * (np.arange(self.zeros + 1) == 0)
            add(a[::-1][: self.zeros + 1, None] * differences[:, index], at_rest)
        add(np.array([self._through(index, pipe[2]) for index, pipe in enumerate(pipes)]))
        add(a[-2::-1, None] * kicks)
        slopes = np.vstack(drives)
        recur(slopes, feedback)
        slopes += np.concatenate(constants)[:, None]
        return self._summed(Signal(value, slopes), starts[-1])

    @property
    def _logs(self) -> slice:
        return slice(self.inputs + 1, self.inputs + 1 + self.order)

    @cached_property
    def _a(self) -> Array:
        return np.concatenate([[1.0], np.exp(np.cumsum(self.values[self._logs]))])

    @property
    def _b(self) -> Array:
        return self.values[self._logs.stop :].reshape(self.inputs, -1)

    def _through(self, index: int, rows: Array) -> Array:
        return lfilter(self.numerators[index], [1.0], rows)

    def _summed(self, signal: Signal, start: float) -> Signal:
        if not self.integrating:
            return signal
        value = start + np.cumsum(signal.value)
        if signal.slopes is None:
            return Signal(value, None)
        return Signal(value, np.vstack([np.cumsum(signal.slopes, axis=1), np.ones(len(value))]))


def _logs(poles: NDArray[np.complex128]) -> Array:
    """The log corner frequencies, with any pole that does not decay moved to where it does."""
    radii = np.maximum(np.abs(poles), 1e-300)
    decaying = poles * np.minimum(np.minimum(radii, 1 / radii), 1 - _SLOWEST) / radii
    coefficients = np.array(np.poly(decaying - 1).real, dtype=np.float64)
    return np.diff(np.log(coefficients))


@cache
def _powers(highest: int) -> Array:
    """Row j holds the coefficients of D^j."""
    return _differences(np.eye(1, highest + 1)[0], highest)


@cache
def _denominator_basis(order: int) -> Array:
    """Row j holds the coefficients of D^(order-j) q^-j."""
    return np.array([np.roll(power, age) for age, power in enumerate(_powers(order)[::-1])])


def _differences(signals: Array, highest: int) -> Array:
    """D^j of the signals for j up to `highest`, along a new first axis."""
    result = np.empty((highest + 1, *signals.shape))
    result[0] = signals
    for power in range(highest):
        result[power + 1] = result[power]
        result[power + 1, ..., 1:] -= result[power, ..., :-1]
    return result
