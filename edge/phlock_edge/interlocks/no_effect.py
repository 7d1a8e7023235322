"""The pump runs, and the tank does not answer."""

import math

from phlock_edge.config import Config
from phlock_edge.interlocks.interface import Objection, Severity, Situation

# Shares of the width between the trip limits:
NEAR_SETPOINT = 0.05
PROGRESS = 0.01
STANDING_EFFECT = 0.1
# Shares of the pump's range:
FLOW_EFFORT = 0.9  # at less, a flow tank's controller has more to try
BATCH_EFFORT = 0.5  # at less, a steady manual dose may only be balancing the drift
DOSE_THAT_MUST_SHOW = 0.1  # kept up for the effect time
HASTE_BEYOND_TRIP = 3.0  # a swapped reagent is doing harm meanwhile


class NoEffect:
    """Watches the reagent of one sign of the output.

    An episode lasts while that reagent is wanted. Once a dose has gone in that must show, the
    measurement has the effect time to move the right way; each time it does, the count restarts.
    """

    def __init__(self, config: Config, sign: int) -> None:
        self._sign = sign
        self._rest, self._safe = config.output.rest, config.output.safe
        self._full = self._furthest(config.output.range)
        self._trip = config.measurement.trip
        self._width = config.measurement.trip_width
        self._batch = config.process.kind == "batch"
        self._limit = config.effect_time
        self._smoothing = min(1.0, 30 * config.sample_time / self._limit)
        side = "" if sign > 0 else "_negative"
        reagent = "" if sign > 0 else " at negative output"
        self._objection = Objection(
            f"no_effect{side}",
            f"Dosing{reagent} is not correcting the measurement. Look for an empty drum, a split "
            "or blocked tube, a stalled pump, the wrong reagent, a probe out of the liquid, or a "
            "load too great for the pump; then acknowledge. A slow tank needs a longer "
            "interlocks.effect_time.",
            (config.output.safe, config.output.safe),
            Severity.LATCH,
        )
        self._level: float | None = None  # the smoothed measurement; None between episodes
        self._way = 0
        self._worst = self._mark = self._dose = self._waited = 0.0
        self._astray = self._due = 0.0  # seconds dosed beyond a trip limit, and the level when due

    def check(self, situation: Situation) -> Objection | None:
        measurement, reading = situation.measurement, situation.reading
        if measurement is None or reading.inhibit or reading.pump_fault is not None:
            return None  # with the circulation stopped, say, no dose can be expected to show
        effort = max(0.0, self._sign * (situation.applied - self._rest) / self._full)
        flat_out = effort * self._full >= FLOW_EFFORT * self._furthest(situation.reach)
        beyond = (measurement < self._trip[0]) - (measurement > self._trip[1])
        way = self._wanted(situation, measurement, effort, beyond)
        if way is None:
            self._level = None
            return None
        if self._level is None or way != self._way:
            self._level = self._worst = self._mark = measurement
            self._way, self._dose, self._waited, self._astray = way, 0.0, 0.0, 0.0
        self._level += self._smoothing * (measurement - self._level)
        if self._has_effect(self._level, way):
            self._mark, self._dose, self._waited, self._astray = self._level, 0.0, 0.0, 0.0
        elif self._dose < DOSE_THAT_MUST_SHOW * self._limit:
            self._dose += effort * situation.elapsed
        elif self._batch or beyond or flat_out:
            self._waited += situation.elapsed * (HASTE_BEYOND_TRIP if beyond else 1.0)
        else:
            self._waited = 0.0
        watched = self._batch and beyond and self._dose > 0
        backfires = watched and self._backfires(self._level, situation.elapsed)
        if self._waited < self._limit and not backfires:
            return None
        self._level = None
        return self._objection

    def _backfires(self, level: float, elapsed: float) -> bool:
        """Still worsening when a dose is due to show: a tiny wrong one can ruin a reservoir."""
        if self._astray * HASTE_BEYOND_TRIP < self._limit:
            self._astray, self._due = self._astray + elapsed, level
        return self._way * (self._due - level) > PROGRESS * self._width

    def _furthest(self, outputs: tuple[float, float]) -> float:
        return max(self._sign * (end - self._rest) for end in outputs)

    def _wanted(
        self, situation: Situation, measurement: float, effort: float, beyond: int
    ) -> int | None:
        """Which way this reagent should be moving the measurement: +1, -1, 0 for either."""
        if situation.setpoint is not None and situation.direction is not None:
            way = self._sign * situation.direction
            far = way * (situation.setpoint - measurement) > NEAR_SETPOINT * self._width
            return way if far and (self._batch or effort > 0) else None
        if situation.applied == self._safe:
            return None
        if beyond and effort > 0:
            return beyond
        return 0 if self._batch and effort >= BATCH_EFFORT else None

    def _has_effect(self, level: float, way: int) -> bool:
        if way == 0:
            return abs(level - self._mark) > PROGRESS * self._width
        worse = min if way > 0 else max
        self._worst, self._mark = worse(self._worst, level), worse(self._mark, level)
        # A flow tank that has settled short of the setpoint is still being held there by the pump.
        standing = math.inf if self._batch else STANDING_EFFECT * self._width
        return (
            way * (level - self._mark) > PROGRESS * self._width
            or way * (level - self._worst) > standing
        )
