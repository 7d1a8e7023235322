"""A stirred tank under fit.

With v the delayed inputs less their centres, dz/dk = r (g . v) - r (1 + s . v) z, and the output is
z plus the offset. r is flow over volume, g the gains, and s says how much of the flow each input
is. With s = 0 this is a first-order lag.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from phlock.identify.blocks.block import Signal
from phlock.identify.blocks.dynamic import Dynamic
from phlock.model.filters import delayed
from phlock.types import Array
from phlock_core._recursion import recur

_SLOWEST, _FASTEST = 1e-7, 10.0


@dataclass(frozen=True, eq=False)
class Mixing(Dynamic):
    """`values` go on with log r, g and s; `starts` with the first z."""

    whole_shares: Array  # the s at which an input is all of the flow

    @classmethod
    def of(cls, rate: float, share: Array, delays: Array, centres: Array, ranges: Array) -> Self:
        """With no gain as yet, and each input that `share` of the flow. `ranges` are unscaled."""
        flows = centres + np.maximum(ranges[:, 0], 0) / np.ptp(ranges, axis=1)
        whole = 0.99 / np.maximum(flows, 1e-3)
        log_rate = math.log(min(max(rate, _SLOWEST), _FASTEST))
        values = np.concatenate([delays, [0.0, log_rate], 0 * centres, share * whole])
        least_delay = 1.0 if delays.min() >= 1 else 0.0
        return cls(values, np.zeros((1, len(centres) + 1)), centres, least_delay, whole)

    @property
    def rate(self) -> float:
        return math.exp(self.values[self.inputs + 1])

    @property
    def time_constants(self) -> Array:
        return np.array([1 / self.rate])

    @property
    def gains(self) -> Array:
        return self.values[-2 * self.inputs : -self.inputs]

    @property
    def shares(self) -> Array:
        return self.values[-self.inputs :]

    @property
    def stable(self) -> bool:
        """Whether something still flows when every input is at its least."""
        return bool(self.shares @ self.centres < 1)

    def proportional(self) -> NDArray[np.bool_]:
        chosen = np.zeros(len(self.values), dtype=bool)
        chosen[self.inputs] = chosen[-2 * self.inputs : -self.inputs] = True
        return chosen

    def bounds(self) -> tuple[Array, Array]:
        low, high = super().bounds()
        low[self.inputs + 1], high[self.inputs + 1] = math.log(_SLOWEST), math.log(_FASTEST)
        low[-self.inputs :], high[-self.inputs :] = 0.0, self.whole_shares
        return low, high

    def retimed(self, step: int) -> Self:
        values = super().retimed(step).values
        values[self.inputs + 1] -= math.log(step)
        return replace(self, values=values)

    def apply(self, inputs: list[Signal], piece: int, derive: bool) -> Signal:
        pipes = [self._pipe(i, s.value - self.centres[i], piece) for i, s in enumerate(inputs)]
        arrived, by_delay, by_contents = (np.array(rows) for rows in zip(*pipes, strict=True))
        supply = self.rate * self.gains @ arrived
        rate = np.maximum(self.rate * (1 + self.shares @ arrived), _SLOWEST)
        # Exactly over a sample: z[k] = exp(-rate) z[k-1] + (1 - exp(-rate)) supply / rate.
        lost = -np.expm1(-rate)
        kept, by_supply = 1 - lost, lost / rate
        state = by_supply * supply
        state[0] = self.starts[piece, -1]
        recur(state[None], kept[:, None])
        if not derive:
            return Signal(state + self.offset, None)

        by_rate = (kept - by_supply) / rate * supply
        by_rate[1:] -= kept[1:] * state[:-1]
        by_rate[rate <= _SLOWEST] = 0.0
        by_arrived = self.rate * (np.outer(self.gains, by_supply) + np.outer(self.shares, by_rate))
        upstream = [
            by_arrived[index] * delayed(signal.slopes, self.delays[index])
            for index, signal in enumerate(inputs)
            if signal.slopes is not None
        ]
        nothing = np.zeros(len(state))
        by_log_rate = by_supply * supply + by_rate * rate
        by_gains, by_shares = self.rate * by_supply * arrived, self.rate * by_rate * arrived
        values = [by_arrived * by_delay, nothing, by_log_rate, by_gains, by_shares]
        slopes = np.vstack([*upstream, *values, by_arrived * by_contents, nothing])
        slopes[:, 0] = 0.0
        slopes[-1, 0] = 1.0
        recur(slopes, kept[:, None])
        slopes[sum(map(len, upstream)) + self.inputs] = 1.0
        return Signal(state + self.offset, slopes)
