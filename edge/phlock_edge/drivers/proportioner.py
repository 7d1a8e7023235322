"""Turn a duty into pulses, for a pump that is either on or off."""

import math

_ROUNDING = 1e-9


class Proportioner:
    """A first-order sigma-delta modulator: running time is owed, and paid in pulses.

    What one sample cannot deliver is carried to the next, so the mean is right at any duty.
    A pulse starts with a sample, and may run on through several.
    """

    def __init__(self, sample_time: float, min_on: float, min_off: float) -> None:
        self._sample_time = sample_time
        self._min_on = min_on
        self._min_off = min_off
        self._owed = 0.0
        self._running_for = 0.0
        self._resting_for = math.inf

    def step(self, duty: float) -> float:
        """The seconds to run from the start of this sample.

        A duty of zero stops the pump at once, even before `min_on` is up: it may be an interlock.
        """
        pulse = 0.0
        if duty > 0:
            duty = min(duty, 1.0)
            self._owed += duty * self._sample_time
            if self._running_for or self._may_start(duty):
                pulse = self._pulse()
        self._owed -= pulse
        if pulse == self._sample_time:
            self._running_for += pulse
            self._resting_for = 0.0
        else:
            self._running_for = 0.0
            self._resting_for = self._sample_time - pulse + (0.0 if pulse else self._resting_for)
        return pulse

    def _may_start(self, duty: float) -> bool:
        owed_by_its_end = self._owed + duty * max(self._min_on - self._sample_time, 0.0)
        return (
            self._resting_for >= self._min_off - _ROUNDING
            and owed_by_its_end >= self._min_on - _ROUNDING
        )

    def _pulse(self) -> float:
        least = max(self._min_on - self._running_for, 0.0)
        pulse = max(self._owed, least)
        if pulse >= self._sample_time - _ROUNDING:
            return self._sample_time
        # Ending in time for a full rest saves sitting out the whole of the next sample.
        latest_end = self._sample_time - self._min_off
        if latest_end > 0 and latest_end >= least:
            pulse = min(pulse, latest_end)
        return pulse if pulse > _ROUNDING else 0.0
