"""What the test and its analysis agree on: the levels, and how cycles are judged."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import Literal, NamedTuple

Structure = Literal["linear", "wiener", "hammerstein"]
Levels = tuple[float, float]  # the high and the low output less the bias, in first amplitudes

# Each sequence follows a stage at FIRST. Neighbours differ, so a log shows where a stage begins.
FIRST: Levels = (1.0, -1.0)
WIENER: tuple[Levels, ...] = ((0.5, -0.5), (1.5, -1.5), (2.0, -2.0), (2.0, -1.0))
HAMMERSTEIN: tuple[Levels, ...] = (
    *((0.5, -1.0), (1.0, -0.5), FIRST),
    *((1.5, -1.0), (1.0, -1.5), (2.0, -1.0), (1.0, -2.0)),
)
WIDEST = 2.0
SETTLING = 2  # cycles of a stage that are not measured
TOLERANCE = 0.05  # the paper's epsilon: a smaller relative difference counts as none

_LIKE_PERIODS, _LIKE_SWINGS = 0.08, 0.15  # standard deviations, as shares of their means
_SHORTEST_PERIOD = 4  # samples
_EXPLAINED = 4.0


class Cycle(NamedTuple):
    """From one switch to the high output until the next."""

    high_time: float  # seconds
    low_time: float
    peak: float  # the extremes of the reading less the setpoint
    trough: float

    @property
    def period(self) -> float:
        return self.high_time + self.low_time

    @property
    def swing(self) -> float:
        return self.peak - self.trough


def mean_cycle(cycles: Sequence[Cycle]) -> Cycle:
    return Cycle(*map(fmean, zip(*cycles, strict=True)))


def alike(cycles: Sequence[Cycle], sample_time: float, noise: float, slack: float = 1.0) -> bool:
    """Whether they are repeats of one limit cycle, as far as sampling and noise let that show."""
    mean = mean_cycle(cycles)
    periods, swings = [c.period for c in cycles], [c.swing for c in cycles]
    return (
        min(periods) > (_SHORTEST_PERIOD - 0.5) * sample_time
        and stdev(periods) <= slack * (_LIKE_PERIODS * mean.period + sample_time)
        and stdev(swings) <= slack * (_LIKE_SWINGS * mean.swing + 2 * noise)
    )


def structure_of(cycles: Sequence[Cycle], sample_time: float) -> Structure:
    """From the cycles of a symmetric relay, by the paper's table 1.

    A curve before the dynamics makes both the half periods and the peaks unequal; one after them,
    only the peaks. A slow probe behind that curve also skews the half periods, but far less than
    the peaks, which is how it is told from a curve before.
    """
    times = _skew([(c.high_time, c.low_time) for c in cycles], sample_time)
    peaks = _skew([(c.peak, -c.trough) for c in cycles], 0.0)
    if times and _EXPLAINED * times > peaks:
        return "hammerstein"
    return "wiener" if peaks else "linear"


def _skew(pairs: list[tuple[float, float]], resolution: float) -> float:
    """The pairs' relative difference, or zero if it may be within the tolerance."""
    differences = [first - second for first, second in pairs]
    difference, size = abs(fmean(differences)), fmean(map(sum, pairs)) / 2
    doubt = resolution + 2 * stdev(differences) / math.sqrt(len(pairs))
    return difference / size if difference > TOLERANCE * size + doubt else 0.0
