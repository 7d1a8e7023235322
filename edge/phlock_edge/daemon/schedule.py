"""When each tick is due, and how well that is kept."""

from collections import deque

from phlock_edge.records import Timing

RECENT_TICKS = 1000


class Schedule:
    """Deadlines are counted from the start, so lateness never adds up. Missed ones are skipped."""

    def __init__(self, start: float, period: float) -> None:
        self._start, self._period = start, period
        self._count = 0
        self._overruns = 0
        self._worst = 0.0
        self._recent = deque([0.0], maxlen=RECENT_TICKS)

    @property
    def deadline(self) -> float:
        return self._start + self._count * self._period

    def begin(self, now: float) -> None:
        """Note a tick that begins at `now`, and set the next deadline."""
        late = max(0.0, now - self.deadline)
        # Rounded, so that a very late tick is not followed by another at once.
        missed = round(late / self._period)
        self._count += 1 + missed
        self._overruns += missed
        self._worst = max(self._worst, late)
        self._recent.append(late)

    def timing(self) -> Timing:
        ordered = sorted(self._recent)
        p99 = ordered[int(0.99 * len(ordered))]
        return Timing(self._overruns, round(p99, 6), round(self._worst, 6))
