"""The readings of an experiment, averaged just enough to steer by."""

import math
from array import array

STEADY = 0.015  # pH; the noise that may be left after averaging


class Trace:
    """Each query takes constant time, however long the experiment."""

    def __init__(self) -> None:
        self._sums = array("d", [0.0])
        self.noise = 0.0  # standard deviation of one reading
        self.window = 1  # readings in the average

    def __len__(self) -> int:
        return len(self._sums) - 1

    def add(self, reading: float) -> None:
        self._sums.append(self._sums[-1] + reading)

    def mean(self, count: int, ago: int = 0) -> float:
        """The mean of `count` readings, of which the last came `ago` samples before the newest."""
        end = max(1, len(self) - ago)
        begin = max(0, end - count)
        return (self._sums[end] - self._sums[begin]) / (end - begin)

    def fit_window(self, latency: int) -> None:
        """Average as much as the noise demands, and more where the tank is too slow to mind."""
        self.window = max(1, round((self.noise / STEADY) ** 2), latency // 6)

    @property
    def value(self) -> float:
        return self.mean(self.window)

    @property
    def error(self) -> float:
        """The standard deviation of `value`."""
        return self.noise / math.sqrt(self.window)

    def rise(self, samples: int) -> float:
        return self.value - self.mean(self.window, samples)
