"""A log as the fit sees it: scaled to the unit interval, with spikes set aside."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from phlock.logs import Log
from phlock.roughness import white_noise, without_spikes
from phlock.types import Array
from phlock_edge.errors import InputError

SEARCH_SAMPLES = 6000  # structures are compared on no more than this
_SEARCH_PIECES = 8
_LONGEST_PIECE = 50_000  # bounds the memory that derivatives take
_MOST_PIECES = 200
SHORTEST_PIECE = 8


@dataclass(frozen=True)
class Piece:
    """An unbroken stretch with its own initial state."""

    inputs: Array  # (inputs, samples)
    output: Array
    weight: Array  # 1, or 0 for a sample that the fit must not use

    def __len__(self) -> int:
        return len(self.output)

    def cut(self, longest: int) -> list["Piece"]:
        edges = np.linspace(0, len(self), math.ceil(len(self) / longest) + 1).astype(int)
        spans = map(slice, edges, edges[1:])
        return [Piece(self.inputs[:, s], self.output[s], self.weight[s]) for s in spans]

    def thinned(self, step: int) -> "Piece":
        """Every `step`-th reading, with the same dose between them."""
        end = len(self) // step * step
        inputs = self.inputs[:, :end].reshape(len(self.inputs), -1, step).mean(axis=2)
        return Piece(inputs, self.output[:end:step], self.weight[:end:step])


@dataclass(frozen=True)
class Data:
    pieces: tuple[Piece, ...]
    input_ranges: Array  # (inputs, 2), in the log's units
    output_range: Array
    noise: float  # of the scaled output

    @classmethod
    def of(cls, log: Log) -> Self:
        runs = [run for run in log.runs if len(run.output) >= SHORTEST_PIECE] or list(log.runs)
        cleaned = [without_spikes(run.output) for run in runs]
        if np.ptp(np.concatenate(cleaned)) == 0:
            raise InputError(
                f"The output {log.output_name!r} is constant but for a few spikes. "
                "Check the sensor, or name another column with --output."
            )
        input_ranges = _ranges(np.concatenate([run.inputs for run in runs]))
        output_range = _ranges(np.concatenate(cleaned)[:, None])[0]
        pieces = []
        for run, output in zip(runs, cleaned, strict=True):
            inputs = (run.inputs.T - input_ranges[:, :1]) / np.diff(input_ranges)
            scaled = (output - output_range[0]) / np.ptp(output_range)
            whole = Piece(np.ascontiguousarray(inputs), scaled, (output == run.output) * 1.0)
            pieces += whole.cut(_LONGEST_PIECE)
        kept = sorted(pieces, key=len, reverse=True)[:_MOST_PIECES]
        return cls(tuple(kept), input_ranges, output_range, white_noise([p.output for p in kept]))

    @property
    def samples(self) -> int:
        return sum(map(len, self.pieces))

    @property
    def inputs(self) -> Array:
        return np.concatenate([piece.inputs for piece in self.pieces], axis=1)

    @property
    def output(self) -> Array:
        return np.concatenate([piece.output for piece in self.pieces])

    @property
    def weight(self) -> Array:
        return np.concatenate([piece.weight for piece in self.pieces])

    def split(self, joined: Array) -> list[Array]:
        """A signal over all the pieces, cut at their ends."""
        return np.split(joined, np.cumsum([len(piece) for piece in self.pieces[:-1]], dtype=int))

    def weighted(self, weight: Array) -> Self:
        pairs = zip(self.pieces, self.split(weight), strict=True)
        return replace(self, pieces=tuple(replace(p, weight=p.weight * w) for p, w in pairs))

    def mended(self, wild: NDArray[np.bool_], likely: Array) -> Self:
        """With the `wild` readings set aside for `likely` ones, and scaled to the rest."""
        output = np.where(wild, likely, self.output)
        low, high = _ranges(output[~wild, None])[0]
        parts = zip(
            self.pieces, self.split(np.clip((output - low) / (high - low), 0, 1)), strict=True
        )
        return replace(
            self,
            pieces=tuple(replace(piece, output=scaled) for piece, scaled in parts),
            output_range=self.output_range[0] + np.ptp(self.output_range) * np.array([low, high]),
            noise=self.noise / (high - low),
        ).weighted(np.where(wild, 0.0, 1.0))

    def condensed(self) -> tuple[Self, int]:
        """The liveliest part of a long log, thinned where it is oversampled, and by what step."""
        if self.samples <= SEARCH_SAMPLES and len(self.pieces) <= _SEARCH_PIECES:
            return self, 1
        step = self._spare_step()
        pieces = [p.thinned(step) for p in self.pieces if len(p) >= step * SHORTEST_PIECE]
        if sum(map(len, pieces)) > SEARCH_SAMPLES:
            pieces = [part for piece in pieces for part in piece.cut(SEARCH_SAMPLES // 3)]
        pieces.sort(key=lambda p: -len(p) * p.output.std() * p.inputs.std(axis=1).sum())
        within = np.cumsum([len(piece) for piece in pieces]) <= SEARCH_SAMPLES
        return replace(self, pieces=tuple(pieces[: min(within.sum(), _SEARCH_PIECES)])), step

    def _spare_step(self) -> int:
        """The longest step, up to what is needed, over which the output moves by little."""
        output, step = self.pieces[0].output, 1
        while self.samples > step * SEARCH_SAMPLES and len(output) > 400 * step:
            moved = np.mean((output[2 * step :] - output[: -2 * step]) ** 2) - 2 * self.noise**2
            if moved > 0.02 * output.var():
                break
            step *= 2
        return step


def _ranges(table: Array) -> Array:
    """Of each column. A constant one gets a width, so that it scales to zero."""
    low, high = table.min(axis=0), table.max(axis=0)
    return np.column_stack([low, np.where(high > low, high, low + np.maximum(np.abs(low), 1))])
