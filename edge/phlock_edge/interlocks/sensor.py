"""Readings that failed, are impossible, jumped or froze are never used as a measurement."""

import math

from phlock_edge.config import Config
from phlock_edge.interlocks.debounce import Debounce
from phlock_edge.interlocks.frozen import FrozenWatch
from phlock_edge.interlocks.interface import Objection, Severity, Situation, between
from phlock_edge.records import Reading

PH_SCALE = (0.0, 14.0)
PH_MAX_STEP = 3.5  # the steep part of a titration curve can be crossed in one sample
READINGS_TO_CONFIRM_A_JUMP = 3


class Sensor:
    """`screen` runs before the demand is made, and `check` after it."""

    def __init__(self, config: Config) -> None:
        scale, limits = config.measurement, config.interlocks
        low, high = scale.trip
        far = 10 * scale.trip_width
        self._plausible = limits.plausible or (
            PH_SCALE if scale.looks_like_ph else (low - far, high + far)
        )
        self._max_step = limits.max_step or (
            PH_MAX_STEP if scale.looks_like_ph else scale.trip_width
        )
        # Dead converters and half-parsed frames read exactly zero.
        self._zero_is_a_fault = limits.plausible is None and (scale.looks_like_ph or low > 0)
        self._safe = config.output.safe
        self._frozen = FrozenWatch(config)
        self._debounce = Debounce(config)
        self._believed: float | None = None
        self._candidate = math.nan
        self._agreeing = 0
        self._doubt = ("", "")
        self._severity: Severity | None = None

    def screen(self, situation: Situation) -> float | None:
        """The measurement, if it is to be believed."""
        reading = situation.reading
        doubt = self._failure(reading) or self._frozen.doubt(situation) or self._jump(reading.value)
        self._doubt = doubt or self._doubt
        self._severity = self._debounce.update(doubt is not None)
        return None if self._severity else reading.value

    def check(self, situation: Situation) -> Objection | None:
        if self._severity is None:
            return None
        furthest = situation.applied if self._severity is Severity.BRIEF else self._safe
        return Objection(*self._doubt, between(self._safe, furthest), self._severity)

    def _failure(self, reading: Reading) -> tuple[str, str] | None:
        if reading.sensor_fault is not None:
            return "sensor", f"The sensor gives no reading: {reading.sensor_fault}"
        low, high = self._plausible
        if not low <= reading.value <= high or (reading.value == 0 and self._zero_is_a_fault):
            return "sensor", (
                f"The sensor reads {reading.value:g}, which cannot be right. "
                "Check the probe, its cable and its calibration."
            )
        return None

    def _jump(self, value: float) -> tuple[str, str] | None:
        if self._believed is not None and abs(value - self._believed) > self._max_step:
            agrees = abs(value - self._candidate) <= self._max_step
            self._agreeing = self._agreeing + 1 if agrees else 1
            self._candidate = value
            if self._agreeing < READINGS_TO_CONFIRM_A_JUMP:
                return "jump", (
                    f"The reading jumped from {self._believed:.4g} to {value:.4g}, by more than "
                    "interlocks.max_step. Check for a loose cable, or a probe out of the liquid."
                )
        self._believed = value
        self._agreeing = 0
        return None
