"""Beyond a trip limit, dosing that makes it worse stops, and dosing that corrects it goes on."""

from phlock_edge.config import Config
from phlock_edge.interlocks.interface import Objection, Severity, Situation, between

HYSTERESIS = 0.02  # of the width between the limits


class Trip:
    def __init__(self, config: Config) -> None:
        self._low, self._high = config.measurement.trip
        self._hysteresis = HYSTERESIS * config.measurement.trip_width
        self._output = config.output
        self._flow = config.process.kind == "flow"
        self._side = 0  # +1 above the high limit, -1 below the low one

    def check(self, situation: Situation) -> Objection | None:
        before = self._side
        if situation.measurement is not None:
            self._side = self._side_of(situation.measurement)
        side, output = self._side, self._output
        if side == 0:
            return None
        if side > 0:
            code, cause = "trip_high", f"The measurement passed the high trip limit, {self._high:g}"
        else:
            code, cause = "trip_low", f"The measurement passed the low trip limit, {self._low:g}"
        if situation.direction is not None:
            stopped = 0.0 if output.safe == 0 else output.rest
            correcting = max if side != situation.direction else min
            allowed = between(stopped, correcting(stopped, *output.range))
            return Objection(code, f"{cause}. Only dosing that corrects it may go on.", allowed)
        if side != before and output.safe not in (situation.applied, situation.demand):
            message = (
                f"{cause}, while dosing with no tuning to say which way the reagent acts. "
                "Check the tank and output.start, then acknowledge."
            )
            return Objection(code, message, (output.safe, output.safe), Severity.LATCH)
        # With its pump stopped, a flow tank often rests beyond a limit, and must be able to start.
        furthest = output.start if self._flow else output.safe
        message = (
            f"{cause}. Until a tuning or output.direction says which way the reagent acts, "
            f"the output may not go past {furthest:g}."
        )
        return Objection(code, message, between(output.safe, furthest))

    def _side_of(self, measurement: float) -> int:
        if measurement > self._high - self._hysteresis * (self._side > 0):
            return 1
        if measurement < self._low + self._hysteresis * (self._side < 0):
            return -1
        return 0
