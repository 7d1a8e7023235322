"""Tell a glitch from a failure."""

from phlock_edge.config import Config
from phlock_edge.interlocks.interface import Severity

SAMPLES_TO_RECOVER = 3


class Debounce:
    """A fault is brief at first and then an alarm, which only a run of good samples clears."""

    def __init__(self, config: Config) -> None:
        delay = config.interlocks.fault_delay
        if delay is None:
            delay = max(5.0, 2 * config.sample_time)
        self._tolerated = int(delay / config.sample_time + 1e-9)
        self._bad = 0
        self._good = 0

    def update(self, faulty: bool) -> Severity | None:
        if faulty:
            self._bad += 1
            self._good = 0
        else:
            self._good += 1
            if self._bad <= self._tolerated or self._good >= SAMPLES_TO_RECOVER:
                self._bad = 0
                return None
        return Severity.ALARM if self._bad > self._tolerated else Severity.BRIEF
