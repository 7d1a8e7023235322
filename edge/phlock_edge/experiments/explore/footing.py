"""The first steps on an unknown tank: its noise, the reagent's direction and a first rung."""

import math
from collections.abc import Callable

from phlock_edge.experiments.explore.climber import Climber, Rung, StuckError, WrongWayError
from phlock_edge.experiments.ground import Ground
from phlock_edge.experiments.interface import Dose
from phlock_edge.experiments.procedure import CHECK_HARDWARE, GiveUpError, Steps
from phlock_edge.experiments.trace import Trace

# Shares of the pump's range:
FIRST_NUDGE, LAST_NUDGE = 2e-4, 0.5
USUAL_STALL, LONGEST_STALL = 0.15, 0.35

ANSWER = 0.03  # pH; the least change that counts as an answer to a nudge
FIRST_STRIDE = 0.12  # pH
PATIENCE = 40  # beats to wait for a steady reading


class Footing:
    """`beat`, in samples, stands in for the latency until that is measured."""

    def __init__(
        self, ground: Ground, trace: Trace, beat: int, announce: Callable[[str], None]
    ) -> None:
        self._ground, self._trace, self._beat, self._announce = ground, trace, beat, announce
        self._start = ground.output.start
        self._span = ground.output.range[1] - ground.output.range[0]
        self._quiet = 2 * max(12, beat // 2)  # samples that the noise is measured over

    def find(self, at_start: bool) -> Steps[tuple[Climber, int]]:
        """A climber on its first rung, and the way that it was going."""
        # A wandering reading can fake an answer, so only a whole cycle proves the direction.
        for caution in (1, 2, 4):
            origin = yield from self._listen(at_start and caution == 1)
            direction, nudge = yield from self._nudge(origin, caution)
            self._announce("measuring the dead time and the gain")
            home = Rung(origin, self._start, nudge * (yield from self._watch(origin)))
            climber = Climber(self._ground, self._trace, direction, home, self._beat)
            way = 1 if self._ground.room(1, origin) > self._ground.room(-1, origin) else -1
            if self._reach(way * direction) < min(4 * home.push, self._reach(-way * direction)):
                way = -way
            try:
                level = yield from climber.climb(way, origin + way * caution * FIRST_STRIDE)
                yield from climber.cycle(way, level)
            except (WrongWayError, StuckError):
                continue
            self._ground.confirm(direction)
            return climber, way
        raise GiveUpError(
            "The reading moves, but does not follow the pump: the pump or the probe may be dead,"
            f" or the influent unsteady. {CHECK_HARDWARE}"
        )

    def _listen(self, at_start: bool) -> Steps[float]:
        """Hold `output.start` until the reading is steady. Returns it, and measures its noise."""
        self._announce("waiting for a steady reading")
        ground, trace, half = self._ground, self._trace, self._quiet // 2
        deadline = len(trace) + PATIENCE * self._beat
        yield from self._hold(0 if at_start else 3 * self._beat)
        while True:
            yield from self._hold(self._quiet)
            trace.learn_noise(self._quiet)
            level, drift = trace.mean(self._quiet), trace.mean(half) - trace.mean(half, half)
            room = min(ground.room(1, level), ground.room(-1, level))
            inside = room > 2 * ANSWER + 3 * trace.noise
            if inside and abs(drift) <= max(ANSWER / 6, 3 * trace.noise / math.sqrt(half)):
                return level
            if len(trace) > deadline:
                raise GiveUpError(
                    "The reading does not settle at output.start. Wait for a steadier influent,"
                    " or raise commission.max_duration."
                    if inside
                    else f"At output.start the reading is {ground.shown(level)}, which leaves no"
                    " room inside measurement.trip. Choose a start that holds the tank nearer the"
                    f" setpoint. {CHECK_HARDWARE}"
                )

    def _nudge(self, origin: float, caution: int) -> Steps[tuple[int, float]]:
        """Move the pump ever further until the reading answers: its direction, and how far."""
        self._announce("finding the reagent's direction")
        trace, count = self._trace, max(4, self._beat // 2)
        answer = caution * max(ANSWER, 4.5 * trace.noise * math.sqrt(1 / count + 1 / self._quiet))
        # Less reagent first, since behind a dead probe that is the lesser harm; but not from a
        # start so low that the pump may have stalled.
        first = -1 if self._start - self._ground.output.rest > USUAL_STALL * self._span else 1
        sides = [first] if self._reach(first) > LONGEST_STALL * self._span else [first, -first]
        for side in sides:
            reach, nudge = self._reach(side), FIRST_NUDGE * self._span
            while nudge < 8 * reach:  # the last three beats wait at the full reach
                yield Dose(self._ground.clip(self._start + side * min(nudge, reach)))
                change = trace.mean(count) - origin
                if abs(change) > answer:
                    return (side if change > 0 else -side), min(nudge, reach)
                nudge *= 2 ** (1 / self._beat)
        tried = [self._start, *(self._start + side * self._reach(side) for side in sides)]
        raise GiveUpError(
            f"The reading stayed at {self._ground.shown(origin)} while the output moved between"
            f" {min(tried):g} and {max(tried):g}: the pump or the probe is dead. {CHECK_HARDWARE}"
        )

    def _watch(self, origin: float) -> Steps[float]:
        """Take the nudge back, and wait for the rest of its answer. Returns the share that is safe.

        An answer that goes on growing shows a tank slower than the beat, and a nudge too great.
        """
        trace, beat, count = self._trace, self._beat, max(4, self._beat // 2)
        growing = max(ANSWER / 2, 2 * trace.noise * math.sqrt(2 / count))
        peak = abs(trace.mean(count) - origin)
        for beats in range(PATIENCE):
            yield from self._hold(beat)
            before, peak = peak, max(peak, abs(trace.mean(count) - origin))
            if beats and peak < before + growing:
                break
        if peak <= FIRST_STRIDE:  # a wandering reading can grow that much
            return 1.0
        self._beat *= beats
        return FIRST_STRIDE / peak / beats

    def _reach(self, side: int) -> float:
        furthest = self._ground.clip(self._start + side * LAST_NUDGE * self._span)
        return abs(furthest - self._start)

    def _hold(self, samples: int) -> Steps[None]:
        for _ in range(samples):
            yield Dose(self._start)
