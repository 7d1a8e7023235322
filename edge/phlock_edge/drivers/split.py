"""Choose between acid and base, so that the two do not fight."""

import math


class Split:
    """Passes a signed output on, negative for acid and positive for base, or holds it at zero.

    Nothing is dosed within the dead band. One reagent takes over only when the other has not
    been asked for during `changeover` seconds, with at least one idle sample between them.
    What was refused meanwhile is set against the reagent in use, so that noise beyond the dead
    band cancels and is not rectified into a dose. That credit fades over the same time.
    """

    def __init__(self, sample_time: float, dead_band: float, changeover: float) -> None:
        self._dead_band = dead_band
        self._pause = max(math.ceil(changeover / sample_time), 1)
        self._side = 0.0
        self._idle = self._pause
        self._refused = 0.0

    def step(self, output: float) -> float:
        size = abs(output) if abs(output) > self._dead_band else 0.0
        side = math.copysign(1.0, output)
        self._refused *= math.exp(-1 / self._pause)
        if size and side != self._side and self._idle >= self._pause:
            self._side, self._refused = side, 0.0
        if not size or side != self._side:
            self._idle += 1
            self._refused += size
            return 0.0
        self._idle = 0
        cancelled = min(size, self._refused)
        self._refused -= cancelled
        return side * (size - cancelled)
