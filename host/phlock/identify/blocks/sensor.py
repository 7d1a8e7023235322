"""What comes between the tank and its reading, and what moves both slowly."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from phlock.identify.blocks.block import Block, Signal
from phlock.types import Array
from phlock_core._recursion import recur

_SHORTEST_LAG = 0.2


@dataclass(frozen=True, eq=False)
class Lag(Block):
    """First order, after the curve. The value is the logarithm of its time constant in samples."""

    @classmethod
    def of(cls, samples: float) -> Self:
        return cls(np.log([max(samples, _SHORTEST_LAG)]), np.zeros((1, 1)))

    @property
    def samples(self) -> float:
        return math.exp(self.values[0])

    def bounds(self) -> tuple[Array, Array]:
        return np.log([_SHORTEST_LAG]), np.log([1e5])

    def retimed(self, step: int) -> Self:
        return replace(self, values=self.values + math.log(step))

    def apply(self, signal: Signal, piece: int, first_reading: float) -> Signal:
        kept = math.exp(-1 / self.samples)
        reading = (1 - kept) * signal.value
        reading[0] = first_reading + self.starts[piece, 0]
        recur(reading[None], np.array([[kept]]))
        if signal.slopes is None:
            return Signal(reading, None)
        slopes = np.zeros((len(signal.slopes) + 2, len(reading)))
        np.multiply(signal.slopes[:, 1:], 1 - kept, out=slopes[:-2, 1:])
        slopes[-2, 1:] = kept / self.samples * (reading[:-1] - signal.value[1:])
        slopes[-1, 0] = 1.0
        recur(slopes, np.array([[kept]]))
        return Signal(reading, slopes)


@dataclass(frozen=True, eq=False)
class Drift(Block):
    """A broken line added to a signal, of each piece's own. With one knot it is a constant."""

    @classmethod
    def level(cls, knots: int, pieces: int) -> Self:
        return cls(np.empty(0), np.zeros((pieces, knots)))

    @property
    def knots(self) -> int:
        return int(self.starts.shape[1])

    def apply(self, signal: Signal, piece: int) -> Signal:
        position = np.linspace(0, self.knots - 1, len(signal.value))
        hats = np.maximum(1 - np.abs(position - np.arange(self.knots)[:, None]), 0.0)
        slopes = None if signal.slopes is None else np.vstack([signal.slopes, hats])
        return Signal(signal.value + self.starts[piece] @ hats, slopes)

    def course(self, lengths: list[int]) -> Array:
        """Its value through pieces of these lengths."""
        nothing = [Signal(np.zeros(length), None) for length in lengths]
        return np.concatenate([self.apply(s, piece).value for piece, s in enumerate(nothing)])
