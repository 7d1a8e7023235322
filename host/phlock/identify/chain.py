"""A whole model under fit: its blocks in a row, and their parameters as one vector."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from phlock.identify.blocks.block import Block, Signal
from phlock.identify.blocks.curves import InputCurve, Kink, OutputCurve, Pump, RisingCurve, Stall
from phlock.identify.blocks.linear import Linear
from phlock.identify.blocks.mixing import Mixing
from phlock.identify.blocks.sensor import Drift, Lag
from phlock.identify.data import Data, Piece
from phlock.types import Array

B = TypeVar("B", bound=Block)


class Change(Protocol):
    def __call__(self, block: B, /) -> B: ...


@dataclass(frozen=True, eq=False)
class Chain:
    """The blocks in the order of the signal's flow. One that is None passes it on unchanged."""

    pumps: tuple[Pump | None, ...]
    dynamics: Linear | Mixing
    balance: Drift | None = None  # the load moves
    curve: OutputCurve | None = None
    lag: Lag | None = None
    probe: Drift | None = None  # the probe's zero moves

    @cached_property
    def blocks(self) -> list[Block]:
        stages = (*self.pumps, self.dynamics, self.balance, self.curve, self.lag, self.probe)
        return [block for block in stages if block is not None]

    @property
    def structure(self) -> str:
        if isinstance(self.dynamics, Mixing):
            return "mixing"
        blocks = {"hammerstein": any(self.pumps), "wiener": self.curve}
        return "-".join(name for name, present in blocks.items() if present) or "linear"

    @property
    def name(self) -> str:
        parts = [self.structure]
        if isinstance(self.dynamics, Linear):
            parts.append(f"order {self.dynamics.order}/{self.dynamics.zeros}")
        features = {
            "integrating": isinstance(self.dynamics, Linear) and self.dynamics.integrating,
            "stall": any(isinstance(pump, Stall) for pump in self.pumps),
            "two reagents": any(isinstance(pump, Kink) for pump in self.pumps),
            "pump curve": parts[0] == "mixing" and InputCurve in map(type, self.pumps),
            "sensor lag": self.lag,
            "own balance points": self.balance and self.balance.knots == 1,
            "load drift": self.balance and self.balance.knots > 1,
            "probe drift": self.probe,
        }
        return ", ".join(parts + [name for name, present in features.items() if present])

    @property
    def drifting(self) -> bool:
        return self.probe is not None or (self.balance is not None and self.balance.knots > 1)

    @property
    def size(self) -> int:
        """The number of parameters, apart from initial states."""
        drifts = sum(drift.starts.size for drift in (self.balance, self.probe) if drift)
        scales = sum(isinstance(block, RisingCurve) for block in self.blocks)  # the gain has them
        return sum(len(block.values) for block in self.blocks) + drifts - scales

    def each(self, change: Change) -> Self:
        """With every block changed, in the order of `blocks`."""

        def changed(block: B | None) -> B | None:
            return None if block is None else change(block)

        pumps = tuple(changed(pump) for pump in self.pumps)
        dynamics, balance = change(self.dynamics), changed(self.balance)
        curve, lag, probe = changed(self.curve), changed(self.lag), changed(self.probe)
        return type(self)(pumps, dynamics, balance, curve, lag, probe)

    def sized_for(self, data: Data) -> Self:
        """With a row of starts for each piece, new where the number was wrong."""
        pieces = len(data.pieces)
        return self.each(lambda b: b if len(b.starts) == pieces else b.restarted(pieces))

    def vector(self) -> Array:
        return np.concatenate([part for b in self.blocks for part in (b.values, b.starts.ravel())])

    def moved(self, vector: Array) -> Self:
        spans = iter(self._spans)

        def move(block: B) -> B:
            values, starts = next(spans)
            shape = block.starts.shape
            return replace(block, values=vector[values], starts=vector[starts].reshape(shape))

        return self.each(move)

    def places(self, piece: int) -> NDArray[np.intp]:
        """Where in the vector each row of a piece's derivatives belongs."""
        found: list[int] = []
        for block, (values, starts) in zip(self.blocks, self._spans, strict=True):
            own = starts.start + piece * block.starts.shape[1]
            found += [*range(values.start, values.stop), *range(own, own + block.starts.shape[1])]
        return np.array(found)

    def span(self, block: Block) -> slice:
        """Where in the vector its `values` are."""
        return self._spans[self.blocks.index(block)][0]

    def bounds(self) -> tuple[Array, Array]:
        high = np.full(self._spans[-1][1].stop, np.inf)
        low = -high
        for block, (values, _) in zip(self.blocks, self._spans, strict=True):
            low[values], high[values] = block.bounds()
        return low, high

    def precision(self) -> Array:
        """The inverse covariance of the vector's prior, whose mean is zero."""
        precision = np.zeros((self._spans[-1][1].stop,) * 2)
        for block, (values, starts) in zip(self.blocks, self._spans, strict=True):
            rows = block.prior()
            precision[values, values] = rows.T @ rows
            precision[starts, starts] = np.kron(np.eye(len(block.starts)), block.start_precision())
        return precision

    def pumped(self, piece: Piece, derive: bool = False) -> list[Signal]:
        pairs = zip(self.pumps, piece.inputs, strict=True)
        return [pump.apply(u, derive) if pump else Signal(u, None) for pump, u in pairs]

    def level(self, index: int, piece: Piece, derive: bool = False) -> Signal:
        """What a sensor with no lag or drift would read."""
        signal = self.dynamics.apply(self.pumped(piece, derive), index, derive)
        if self.balance:
            signal = self.balance.apply(signal, index)
        return self.curve.apply(signal) if self.curve else signal

    def reading(self, index: int, piece: Piece, derive: bool = False) -> Signal:
        signal = self.level(index, piece, derive)
        if self.lag:
            signal = self.lag.apply(signal, index, piece.output[0])
        return self.probe.apply(signal, index) if self.probe else signal

    def levels(self, data: Data) -> Array:
        return np.concatenate([self.level(*pair).value for pair in enumerate(data.pieces)])

    def residual(self, data: Data) -> Array:
        pieces = enumerate(data.pieces)
        return np.concatenate([p.output - self.reading(index, p).value for index, p in pieces])

    @cached_property
    def _spans(self) -> list[tuple[slice, slice]]:
        spans, end = [], 0
        for block in self.blocks:
            middle = end + len(block.values)
            spans.append((slice(end, middle), slice(middle, middle + block.starts.size)))
            end = middle + block.starts.size
        return spans
