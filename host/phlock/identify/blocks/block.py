"""What the parts of a model under fit have in common."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from phlock.types import Array

_START_SPREAD = 30.0


class Signal(NamedTuple):
    value: Array
    slopes: Array | None  # one row for each parameter so far; None where they are not wanted


@dataclass(frozen=True, eq=False)
class Block:
    """Parameters: `values` hold for the plant, and each row of `starts` for one piece of data.

    A block adds its derivatives to a signal's in that order.
    """

    values: Array
    starts: Array

    def bounds(self) -> tuple[Array, Array]:
        return np.full(len(self.values), -np.inf), np.full(len(self.values), np.inf)

    def prior(self) -> Array:
        """Rows whose products with `values` are expected to be standard normal."""
        return np.empty((0, len(self.values)))

    def start_precision(self) -> Array:
        """The inverse covariance of a row of `starts`: wide, to settle what nothing else does."""
        return np.eye(self.starts.shape[1]) / _START_SPREAD**2

    def retimed(self, step: int) -> Self:
        """For data sampled `step` times as often."""
        return self

    def restarted(self, pieces: int) -> Self:
        return replace(self, starts=np.zeros((pieces, self.starts.shape[1])))


def no_starts() -> Array:
    return np.empty((1, 0))
