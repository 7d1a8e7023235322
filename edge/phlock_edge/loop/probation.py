"""Watch a new tuning for sustained oscillation, an error that lasts, or an overdose."""

import math
from collections import deque

from phlock_edge.config import Config
from phlock_edge.schema import Interval
from phlock_edge.tuning import Tuning

LENGTH = 10  # in the tuning's response times
SHORTEST = 300  # samples
SWINGS = 6  # large half cycles in a row that make an oscillation
DECAY = 0.6  # two cycles on, a swing that is dying away is smaller than this
STRIKES = 4  # response times for which a large error may fail to shrink
SHRINK = 0.97
CALM_WINDOWS = 3  # response times near the setpoint that prove a first tuning's direction
OVERDOSED = 10  # samples in a row that far past the setpoint, soon after dosing towards it
LARGE_ERROR = 0.08  # of measurement.range
LARGE_MOVE = 0.4  # of the output range


class Probation:
    """Time counts only while the tuning is in control."""

    def __init__(self, config: Config, tuning: Tuning, direction_proven: bool) -> None:
        low, high = config.measurement.range
        # The tank sets the scales, or a tuning could excuse itself by its noise or its range.
        noise = min(tuning.noise, LARGE_ERROR * (high - low))
        large = max(LARGE_ERROR * (high - low), 5 * noise)
        window = max(10, round(tuning.response_time / config.sample_time))
        self._sample_time = config.sample_time
        self._samples_left = max(LENGTH * window, SHORTEST)
        self._oscillation = _Oscillation(tuning.output_range, noise, large, window)
        self._growth = _Growth(config, tuning.direction, large, window, direction_proven)
        batch = config.process.kind == "batch"
        self._overdose = _Overdose(tuning.direction, large, window) if batch else None
        self._setpoint = math.nan

    @property
    def seconds_left(self) -> float:
        return max(self._samples_left, 0) * self._sample_time

    @property
    def passed(self) -> bool:
        """The time is served, and nothing suspicious is under way."""
        return self._samples_left <= 0 and not (self._oscillation.suspect or self._growth.suspect)

    @property
    def direction_proven(self) -> bool:
        return self._growth.direction_proven

    def interrupt(self) -> None:
        """Something else had the pump, so what the tank does next is not the tuning's doing."""
        self._setpoint = math.nan

    def observe(self, measurement: float, setpoint: float, output: float) -> str | None:
        """Why the tuning has failed, if it has."""
        error = setpoint - measurement
        if setpoint != self._setpoint:
            self._setpoint = setpoint
            self._oscillation.restart()
            self._growth.restart(error)
            if self._overdose:
                self._overdose.restart()
        self._samples_left -= 1
        if self._oscillation.observe(error, output):
            return "sustained oscillation"
        if self._growth.observe(error, output):
            return "an error that grew or did not shrink"
        if self._overdose and self._overdose.observe(error, output):
            return "a dose that went far past the setpoint"
        return None


class _Overdose:
    """A batch tank with one reagent cannot oscillate: it overshoots once, and stays there."""

    def __init__(self, direction: int, large: float, window: int) -> None:
        self._large, self._window, self._direction = large, window, direction
        self.restart()

    def restart(self) -> None:
        self._way, self._since, self._beyond = 0.0, 0, 0

    def observe(self, error: float, output: float) -> bool:
        self._since += 1
        self._beyond = self._beyond + 1 if -self._way * error > self._large else 0
        if not self._beyond and abs(error) > self._large and error * output * self._direction > 0:
            self._way, self._since = math.copysign(1.0, error), 0
        return self._beyond >= OVERDOSED and self._since <= self._window


class _Oscillation:
    """Half cycles of the error. On a buffered tank only the pump's swings may be large."""

    def __init__(self, reach: Interval, noise: float, large: float, window: int) -> None:
        self._large_error = large
        self._large_move = LARGE_MOVE * (reach[1] - reach[0])
        self._hysteresis = max(large / 50, noise)
        self._longest = 2 * window
        self._peaks: deque[float] = deque(maxlen=SWINGS)
        self.restart()

    @property
    def suspect(self) -> bool:
        return len(self._peaks) >= 2

    def restart(self) -> None:
        self._peaks.clear()
        self._side = 0.0
        self._begin_half_cycle(math.inf, -math.inf)

    def _begin_half_cycle(self, lowest: float, highest: float) -> None:
        self._earlier = (lowest, highest)
        self._lowest, self._highest, self._peak, self._age = math.inf, -math.inf, 0.0, 0

    def observe(self, error: float, output: float) -> bool:
        self._age += 1
        if self._age > self._longest:
            self._peaks.clear()
        if abs(error) > self._hysteresis and error * self._side <= 0:
            move = max(self._highest, self._earlier[1]) - min(self._lowest, self._earlier[0])
            if self._peak > self._large_error or move > self._large_move:
                self._peaks.append(self._peak)
            else:
                self._peaks.clear()
            self._side = error
            self._begin_half_cycle(self._lowest, self._highest)
        self._peak = max(self._peak, abs(error))
        self._lowest, self._highest = min(self._lowest, output), max(self._highest, output)
        peaks = self._peaks
        return len(peaks) == SWINGS and peaks[-1] + peaks[-2] > DECAY * (peaks[0] + peaks[1])


class _Growth:
    """The mean error over successive response times."""

    def __init__(
        self, config: Config, direction: int, large: float, window: int, direction_proven: bool
    ) -> None:
        self._large, self._window = large, window
        self._direction, self._range = direction, config.output.range
        self._batch = config.process.kind == "batch"
        self._calm_windows = CALM_WINDOWS if direction_proven else 0
        self.restart(0.0)

    @property
    def suspect(self) -> bool:
        return abs(self._previous) > self._large

    @property
    def direction_proven(self) -> bool:
        """A loop closed the wrong way runs off; it cannot stay calm with its pump in play."""
        return self._calm_windows >= CALM_WINDOWS

    def restart(self, error: float) -> None:
        self._least, self._previous = abs(error), error
        self._error_sum = self._output_sum = 0.0
        self._count = self._strikes = 0

    def observe(self, error: float, output: float) -> bool:
        self._error_sum += error
        self._output_sum += output
        self._count += 1
        if self._count == self._window:
            self._judge(self._error_sum / self._count, self._output_sum / self._count)
            self._error_sum, self._output_sum, self._count = 0.0, 0.0, 0
        return self._strikes >= STRIKES

    def _judge(self, error: float, output: float) -> None:
        low, high = self._range
        limit = high if error * self._direction > 0 else low
        saturated = abs(output - limit) < 0.02 * (high - low)
        size = abs(error)
        if not self.direction_proven:
            calm = size < self._large and output > low
            self._calm_windows = self._calm_windows + 1 if calm else 0
        stuck = size > max(self._large, SHRINK * abs(self._previous))
        # A pump at its limit is no fault of the tuning, unless the tuning pushes the wrong way.
        # What a reservoir does undosed shows nothing of the kind.
        blameless = self.direction_proven or (self._batch and limit == 0)
        excused = saturated and (blameless or size < self._least + self._large)
        self._strikes = self._strikes + 1 if stuck and not excused else 0
        self._least, self._previous = min(self._least, size), error
