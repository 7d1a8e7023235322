"""Where fits start. Output error has local minima, so each start comes from a global scan."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phlock.identify.blocks.curves import OutputCurve
from phlock.identify.blocks.linear import Linear
from phlock.identify.blocks.mixing import Mixing
from phlock.identify.blocks.sensor import Drift
from phlock.identify.chain import Chain
from phlock.identify.data import Data
from phlock.identify.fitting import Fit, regressed
from phlock.model.filters import lfilter
from phlock.types import Array

OUTPUT_KNOTS = 9
_SCAN_SEGMENTS = 8
_DELAYS_KEPT = 2


def first_order(data: Data, curved: bool, integrating: bool) -> Iterator[Chain]:
    """For each of many time constants, the likeliest dead times and the curve that goes with them.

    Every dead time is tried at once: the filtered input is regressed on a broken line of the
    output, which is the inverse curve, through cross-correlations by FFT.
    """
    longest = max(map(len, data.pieces))
    centres, output = data.inputs.mean(axis=1), data.output
    several = len(data.pieces) > 1 and not integrating
    balance = Drift.level(1, len(data.pieces)) if several else None
    for time_constant in np.geomspace(0.5, longest / (8 if integrating else 1), 12):
        pole = math.exp(-1 / time_constant)
        scan = _Scan(data, pole, _SCAN_SEGMENTS if curved else 1, integrating)
        for delays, rises in scan.likeliest():
            dynamics = Linear.of([pole], 0, delays, centres, integrating)
            chain = Chain((None,) * len(centres), dynamics, curve=_curve(rises) if curved else None)
            yield regressed(replace(chain, balance=balance), data, output)


def higher_order(fit: Fit, data: Data, order: int, zeros: int) -> Iterator[Chain]:
    """With more poles or zeros: the old poles and new ones at many speeds, or all new."""
    old = fit.chain.dynamics
    assert isinstance(old, Linear)
    levels = fit.chain.levels(data) + fit.residual
    speeds = np.geomspace(0.5 / max(old.time_constants[0], 2.0), 1.2, 5)
    choices = [old.poles] if order == old.order else []
    for speed in speeds:
        pair = np.exp(speed * np.array([-0.35 + 1j, -0.35 - 1j]))
        for new in (np.exp([-speed]), pair):
            kept = _slowest(old.poles, order - len(new))
            if len(kept) + len(new) == order:
                choices.append(np.concatenate([kept, new]))
    for poles in choices:
        # A new fast pole takes over part of what passed for dead time, and zeros can restore it.
        fastest = -1 / math.log(np.clip(np.abs(poles).min(), 1e-3, 0.999))
        cuts: list[Array | float] = [0.5 if zeros else fastest]
        if zeros == 1 and old.delays.max() > 3:
            cuts.append(0.8 * (old.delays - 1))  # an inverse response passes for dead time too
        for cut in cuts:
            delays = old.with_delays(old.delays - cut).delays
            dynamics = Linear.of(poles, zeros, delays, old.centres, old.integrating)
            dynamics = replace(dynamics, least_delay=old.least_delay)
            yield regressed(replace(fit.chain, dynamics=dynamics), data, levels)


def stirred(fit: Fit, data: Data) -> Iterator[Chain]:
    """Mixing dynamics in place of a first-order lag, with the inputs more or less of the flow."""
    old = fit.chain.dynamics
    assert isinstance(old, Linear)
    levels = fit.chain.levels(data) + fit.residual
    rate = 1 / old.time_constants[0]
    for share in (0.0, 0.15, 0.5):
        shares = np.full(old.inputs, share / old.inputs)
        dynamics = Mixing.of(rate, shares, old.delays, old.centres, data.input_ranges)
        yield regressed(replace(fit.chain, dynamics=dynamics), data, levels)


def _slowest(poles: NDArray[np.complex128], count: int) -> NDArray[np.complex128]:
    """The slowest poles, with one that loses its conjugate made real."""
    kept = poles[np.argsort(-np.abs(poles), kind="stable")][: max(count, 0)]
    if np.count_nonzero(kept.imag) % 2:
        kept[-1] = abs(kept[-1])
    return kept


def _curve(rises: Array) -> OutputCurve:
    rises = rises * np.sign(rises.sum())
    rises = np.maximum(rises, 0.03 * np.abs(rises).mean() + 1e-100)
    middles = (np.arange(len(rises)) + 0.5) / len(rises)
    straight = OutputCurve.straight(OUTPUT_KNOTS)
    return replace(
        straight, values=np.interp(straight.knots, middles, np.log(rises / rises.mean()))
    )


class _Scan:
    """The pieces lie end to end, with room after each for the longest dead time."""

    def __init__(self, data: Data, pole: float, segments: int, integrating: bool) -> None:
        self._delays = max(max(map(len, data.pieces)) // 4, 2)
        edges = np.cumsum([0, *(len(piece) + self._delays for piece in data.pieces)])
        self._length = 512 * math.ceil(edges[-1] / 512)
        self._weight = np.zeros(self._length)
        self._inputs = np.zeros((len(data.input_ranges), self._length))
        self._ramps = np.zeros((segments, self._length))
        unknowns = np.zeros((len(data.pieces), 2 + integrating, self._length))
        for index, piece in enumerate(data.pieces):
            span, time = slice(edges[index], edges[index] + len(piece)), np.arange(len(piece))
            self._weight[span] = piece.weight
            response = lfilter([1 - pole], [1.0, -pole], piece.inputs - piece.inputs[:, :1])
            self._inputs[:, span] = np.cumsum(response, axis=1) if integrating else response
            self._ramps[:, span] = np.clip(piece.output * segments - np.c_[:segments], 0, 1)
            trends = [
                np.ones(len(piece)),
                np.maximum(pole, 1e-3) ** np.minimum(time, 100 / (1 - pole)),
                time,
            ]
            unknowns[index, :, span] = trends[: 2 + integrating]
        self._unknowns = unknowns.reshape(-1, self._length)

    def likeliest(self) -> Iterator[tuple[Array, Array]]:
        """Delays, each with the inverse curve's rise over each segment of the output."""
        count = len(self._inputs)
        delays = np.ones(count, dtype=int)
        found = {}
        for index in [*range(count)] * min(count, 2):
            found[index] = self._of_input(index, delays)
            delays[index] = found[index][0][1]
        strongest = max(found, key=lambda index: found[index][0][0])
        for _, delay, rises in found[strongest]:
            delays[strongest] = delay
            yield delays.astype(float), rises

    def _of_input(self, index: int, delays: NDArray[np.int_]) -> list[tuple[float, int, Array]]:
        """The share that is explained at its best delays, with the other inputs at theirs."""
        others = [np.roll(self._inputs[i], d) for i, d in enumerate(delays) if i != index]
        known = np.vstack([self._unknowns, *others, self._ramps]) * self._weight
        gram = known @ known.T
        gram += np.diag(1e-9 * gram.diagonal() + 1e-12)
        unmix = np.linalg.inv(np.linalg.cholesky(gram))
        own = self._inputs[index]
        along = unmix @ self._correlations(known, own)
        split = len(known) - len(self._ramps)
        energy = self._correlations(self._weight, own**2)
        left = energy - np.sum(along[:split] ** 2, axis=0)
        explained = np.sum(along[split:] ** 2, axis=0) / (np.abs(left) + 1e-8 * energy[0] + 1e-100)
        padded = np.pad(explained, 1, constant_values=-1)
        peaks = np.flatnonzero((explained >= padded[:-2]) & (explained > padded[2:]))
        best = peaks[np.argsort(-explained[peaks], kind="stable")[:_DELAYS_KEPT]]
        return [(explained[d], d + 1, (unmix.T @ along[:, d])[split:]) for d in best]

    def _correlations(self, rows: Array, signal: Array) -> Array:
        """Of each row with the signal delayed by 1, 2, ... samples."""
        spectrum = np.fft.rfft(rows) * np.fft.rfft(signal).conj()
        return np.fft.irfft(spectrum, self._length)[..., 1 : self._delays + 1]
