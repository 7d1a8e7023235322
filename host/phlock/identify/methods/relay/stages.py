"""Find the stages of a designed relay test in a log, and measure their cycles."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from phlock.logs import Log, Run
from phlock.roughness import white_noise
from phlock.types import Array
from phlock_edge.errors import InputError
from phlock_edge.experiments.designed_relay import design
from phlock_edge.experiments.designed_relay.design import FIRST, SETTLING, Cycle, Levels

_LEAST_SWITCH = 0.03  # of the largest move; a pump that reports its delivery is a little uneven
_SAME_LEVEL = 0.02  # of the distance between a cycle's levels
_DESIGNED_LEVEL = 0.05  # of the first amplitude
_STRONG_NOISE = 0.005  # of the swing
_HARMONICS_KEPT = 3  # by denoising, whatever their size
_FEWEST_CYCLES = 2


class Stage(NamedTuple):
    """Whole, settled cycles between two outputs."""

    high: float
    low: float
    switches: Sequence[int]  # samples; the first and the last are to `high`
    readings: Array  # from the first switch to the last, with any strong noise taken out
    straddles: Array  # the readings just before and at each switch

    def cycles(self, sample_time: float, setpoint: float) -> list[Cycle]:
        halves = self.halves(self.readings - setpoint)
        return [
            Cycle(len(up) * sample_time, len(down) * sample_time, whole.max(), whole.min())
            for up, down in zip(halves[::2], halves[1::2], strict=True)
            for whole in [np.append(up, down)]
        ]

    def halves(self, signal: Array) -> list[Array]:
        return np.split(signal, np.subtract(self.switches[1:-1], self.switches[0]))

    def square_wave(self, high: float, low: float) -> Array:
        lengths = np.diff(self.switches)
        return np.repeat(np.resize([high, low], len(lengths)), lengths)


class Test(NamedTuple):
    first: Stage
    later: dict[Levels, Stage]
    integrator: bool  # whether the later stages are those of a Hammerstein plant

    @property
    def bias(self) -> float:
        return (self.first.high + self.first.low) / 2

    @property
    def amplitude(self) -> float:
        return (self.first.high - self.first.low) / 2


class _Stretch(NamedTuple):
    high: float
    low: float
    switches: list[int]


def find_test(log: Log) -> Test:
    """The last complete test in the log."""
    if len(log.input_names) > 1:
        raise InputError("The relay method takes the pump alone. Name it with --input.")
    for run in reversed(log.runs):
        stretches = _stretches(run.inputs[:, 0])
        for begin in reversed(range(len(stretches))):
            for sequence in (design.WIENER, design.HAMMERSTEIN):
                found = stretches[begin : begin + len(sequence) + 1]
                if _follows(found, (FIRST, *sequence)):
                    first, *later = (_measured(each, run, log.sample_time) for each in found)
                    by_levels = dict(zip(sequence, later, strict=True))
                    return Test(first, by_levels, sequence is design.HAMMERSTEIN)
    raise InputError(
        "The log holds no complete designed relay test, which the relay method needs. Record one "
        "with `phlock experiment designed-relay`, or leave the method out."
    )


def denoised(readings: Array, period: float, noise: float) -> Array:
    """Without the discrete Meyer wavelet's details that noise alone could have made.

    The threshold is Donoho and Johnstone's, and `period` is in samples. That wavelet does not
    reconstruct exactly, so it is the noise that is rebuilt and then subtracted.
    """
    import pywt

    levels = math.floor(math.log2(period / (2 * _HARMONICS_KEPT)))
    if levels < 1:
        return readings
    margin = pywt.Wavelet("dmey").dec_len * 2**levels
    padded = np.pad(readings, margin, mode="wrap")  # whole cycles join up
    smooth, *details = pywt.wavedec(padded, "dmey", level=levels)
    threshold = noise * math.sqrt(2 * math.log(len(readings)))
    small = [np.where(np.abs(detail) < threshold, detail, 0.0) for detail in details]
    removed: Array = pywt.waverec([np.zeros_like(smooth), *small], "dmey")
    return readings - removed[margin : margin + len(readings)]


def _stretches(pump: Array) -> list[_Stretch]:
    """Series of cycles between the same two levels that are long enough for a stage."""
    moves = np.diff(pump)
    large = np.flatnonzero(np.abs(moves) > _LEAST_SWITCH * np.abs(moves).max(initial=0.0))
    rising = moves[large] > 0
    turns = (large[np.diff(rising, prepend=False)] + 1).tolist()  # rises and falls in turn
    # The test ends on a switch to high that is never made.
    turns += [len(pump) - 1] * (len(turns) % 2 == 0)
    found: list[_Stretch] = []
    for rise, fall, end in zip(turns[::2], turns[1::2], turns[2::2], strict=False):
        if fall == end:
            break
        high, low = float(np.median(pump[rise:fall])), float(np.median(pump[fall:end]))
        last = found[-1] if found else None
        if last and max(abs(high - last.high), abs(low - last.low)) < _SAME_LEVEL * (high - low):
            last.switches.extend((fall, end))
            found[-1] = _Stretch(high, low, last.switches)
        else:
            found.append(_Stretch(high, low, [rise, fall, end]))
    return [each for each in found if len(each.switches) > 2 * (SETTLING + _FEWEST_CYCLES)]


def _follows(stretches: list[_Stretch], sequence: tuple[Levels, ...]) -> bool:
    if len(stretches) != len(sequence):
        return False
    levels = np.array([(each.high, each.low) for each in stretches])
    bias, amplitude = levels[0].mean(), np.ptp(levels[0]) / 2
    return bool(
        np.abs(levels - bias - amplitude * np.array(sequence)).max() < _DESIGNED_LEVEL * amplitude
    )


def _measured(stretch: _Stretch, run: Run, sample_time: float) -> Stage:
    """The longest series of like cycles that ends the stretch."""
    choices = range(SETTLING, len(stretch.switches) // 2 - _FEWEST_CYCLES + 1)
    # The device judged averaged readings, so what it passed may need some slack here.
    for slack, skipped in product((1.0, 2.0), choices):
        switches = stretch.switches[2 * skipped :]
        readings = run.output[switches[0] : switches[-1]]
        noise = white_noise([readings])
        if noise > _STRONG_NOISE * np.ptp(readings):
            readings = denoised(readings, len(readings) / (len(switches) // 2), noise)
        at = np.array(switches[:-1])
        stage = Stage(stretch.high, stretch.low, switches, readings, run.output[np.r_[at - 1, at]])
        if design.alike(stage.cycles(sample_time, 0.0), sample_time, noise, slack):
            return stage
    raise InputError(
        f"The cycles between the outputs {stretch.low:.4g} and {stretch.high:.4g} are irregular. "
        "Repeat the test with a steadier influent, or leave the method out."
    )
