"""What the two dynamic blocks share: an offset, and a pipe for each input."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from phlock.identify.blocks.block import Block, Signal
from phlock.model.dynamics import LONGEST_DELAY
from phlock.model.filters import delayed
from phlock.types import Array

PAST_SPREAD = 1 / 3  # of a scaled input before the log began


@dataclass(frozen=True, eq=False)
class Dynamic(Block, ABC):
    """`values` begin with each input's delay in samples, and the offset.

    `starts` begin with what each pipe held before the piece, less the piece's first input.
    """

    centres: Array  # the scaled inputs at which the output is the offset
    least_delay: float

    @property
    def inputs(self) -> int:
        return len(self.centres)

    @property
    def delays(self) -> Array:
        return self.values[: self.inputs]

    @property
    def offset(self) -> float:
        return float(self.values[self.inputs])

    @abstractmethod
    def proportional(self) -> NDArray[np.bool_]:
        """Which of `values` the output is linear in."""

    @abstractmethod
    def apply(self, inputs: list[Signal], piece: int, derive: bool) -> Signal:
        """The output through a piece, with the inputs' derivatives before its own."""

    def with_delays(self, delays: Array) -> Self:
        others = self.values[self.inputs :]
        return replace(self, values=np.concatenate([np.maximum(delays, self.least_delay), others]))

    def bounds(self) -> tuple[Array, Array]:
        low, high = super().bounds()
        low[: self.inputs], high[: self.inputs] = self.least_delay, LONGEST_DELAY - 1
        return low, high

    def start_precision(self) -> Array:
        precision = super().start_precision()
        precision[: self.inputs, : self.inputs] = np.eye(self.inputs) / PAST_SPREAD**2
        return precision

    def retimed(self, step: int) -> Self:
        return self.with_delays((self.delays - 1) * step + 1)

    def _pipe(self, index: int, signal: Array, piece: int) -> tuple[Array, Array, Array]:
        """What arrives, and its derivatives by the delay and by the pipe's first contents."""
        delay, earlier = self.delays[index], self.starts[piece, index]
        whole = math.floor(delay)
        shifted = delayed(np.concatenate([[signal[0] + earlier], signal]), whole)
        newer, older = shifted[1:], shifted[:-1]
        in_pipe = np.zeros(len(signal))
        in_pipe[:whole], in_pipe[whole : whole + 1] = 1.0, delay - whole
        return newer + (delay - whole) * (older - newer), older - newer, in_pipe
