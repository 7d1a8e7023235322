"""A pump that does not answer."""

from phlock_edge.config import Config
from phlock_edge.interlocks.debounce import Debounce
from phlock_edge.interlocks.interface import Objection, Severity, Situation, between


class Pump:
    def __init__(self, config: Config) -> None:
        self._safe = config.output.safe
        self._debounce = Debounce(config)
        self._fault = ""

    def check(self, situation: Situation) -> Objection | None:
        fault = situation.reading.pump_fault
        self._fault = fault or self._fault
        severity = self._debounce.update(fault is not None)
        if severity is None:
            return None
        furthest = situation.applied if severity is Severity.BRIEF else self._safe
        message = f"The pump is not following its commands: {self._fault}"
        return Objection("pump", message, between(self._safe, furthest), severity)
