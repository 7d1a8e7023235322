"""The readings of an experiment, cleaned just enough to steer by."""

import itertools
import math
from array import array
from statistics import stdev

STEADY = 0.017  # pH; the noise that may be left after averaging
SPIKE = 0.15  # pH; a sudden jump this far beyond the noise is believed only if it lasts
FROZEN_REPEATS = 4


class Trace:
    """What is asked at every sample takes constant time, however long the experiment."""

    def __init__(self) -> None:
        self.noise = 0.0  # standard deviation of one reading
        self._window = 1
        self._sums = array("d", [0.0])
        self._last = self._change = math.nan
        self._doubted = self._lively = False
        self._repeats = 0

    def __len__(self) -> int:
        return len(self._sums) - 1

    def add(self, reading: float) -> None:
        change = abs(reading - self._last)
        self._repeats = self._repeats + 1 if change == 0 else 0
        self._doubted = not self._doubted and change > SPIKE + 5 * self.noise + 2 * self._change
        if not self._doubted:
            self._last, self._change = reading, change
        self._sums.append(self._sums[-1] + self._last)

    def learn_noise(self, count: int) -> None:
        """Take the last `count` readings to be of a tank at rest."""
        readings = [round(self.mean(1, ago), 9) for ago in range(count)]
        self.noise = stdev(readings)
        self._lively = sum(a == b for a, b in itertools.pairwise(readings)) < count / 4

    def fit_window(self, latency: int) -> None:
        """Average as much as the noise demands, and more where the tank is too slow to mind."""
        self._window = max(1, round((self.noise / STEADY) ** 2), latency // 6)

    def mean(self, count: int, ago: int = 0) -> float:
        """The mean of `count` readings, of which the last came `ago` samples before the newest."""
        end = max(1, len(self) - ago)
        begin = max(0, end - count)
        return (self._sums[end] - self._sums[begin]) / (end - begin)

    def rise(self, samples: int) -> float:
        return self.value - self.mean(self._window, samples)

    @property
    def value(self) -> float:
        return self.mean(self._window)

    @property
    def error(self) -> float:
        """The standard deviation of `value`."""
        return self.noise / math.sqrt(self._window)

    @property
    def frozen(self) -> bool:
        """A suspicion, which comes much sooner than an interlock can afford to act."""
        return self._lively and self._repeats >= FROZEN_REPEATS
