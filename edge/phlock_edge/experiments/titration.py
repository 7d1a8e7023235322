"""Titrate a batch tank: small doses that grow, each sized by what the ones before it did."""

import math
from collections import deque

from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.experiments.interface import Dose, Finished
from phlock_edge.experiments.paced import SelfPaced
from phlock_edge.experiments.procedure import CHECK_HARDWARE, GiveUpError, Steps
from phlock_edge.interlocks.dose_cap import DoseCap

FEWEST_SAMPLES = 200
FIRST_DOSE = 0.25  # seconds of full output
GROWTH = 2.5  # the most that a dose may be of the one before
SHOWN = 0.7  # the share of a dose that must have shown before the next
SETTLED = 0.12  # the share of a move that its last third may add
CAP_SHARE = 0.85  # of a dose cap; the loop ends an experiment that reaches it
# Shares of the time:
BEAT = 1 / 26  # between blind doses; three or four beats of latency are safe
BLIND = 0.2  # at full output with no answer, after which the pump or the probe is dead
FIRST_REAGENT = 0.55  # where there are two
# In pH:
ANSWER = 0.03  # the least change that counts as one
LEAST_SPAN = 0.2  # that a model can be made from
SHORT = 0.08  # of the setpoint or the range's end, where the doses stop
LONGEST_STRIDE = 0.4  # a buffer that is running out has 1 / ln 10 of a unit left in it

_NAMES = {1: "positive output", -1: "negative output"}


class Titration(SelfPaced):
    """A `side` is the sign of the output, and a `way` that of the reading's change.

    A dose is output times seconds, without its sign. Times are in samples.
    """

    def __init__(self, config: Config) -> None:
        duration, (low, high) = config.commission.max_duration, config.output.range
        if config.process.kind != "batch":
            raise InputError('Titrating needs a batch tank. Set process.kind = "batch" if it is.')
        if not low <= 0 <= high:
            raise InputError("A batch tank's pump must be able to stop. Start output.range at 0.")
        if duration < FEWEST_SAMPLES * config.sample_time:
            raise InputError(
                "commission.max_duration is too short to titrate a tank. Allow at least"
                f" {FEWEST_SAMPLES * config.sample_time:g} s, and 15 times the mixing time."
            )
        super().__init__(config, 0.98 * duration)
        self._beat = round(min(BEAT * duration, max(400, duration / 100)) / config.sample_time)
        self._full = {side: side * end for side, end in ((1, high), (-1, low)) if end}
        self._given: dict[int, deque[tuple[int, float]]] = {side: deque() for side in self._full}
        self._window = 1
        self._answer = ANSWER
        self._origin = self._drift = self._drift_error = 0.0
        self._rested = max(16, 3 * self._beat // 2)  # how long the tank had been left alone
        self._proven: set[int] = set()

    def run(self) -> Steps[Finished]:
        yield from self._listen()
        direction = self._ground.direction
        towards = (direction or 1) * (1 if self._ground.setpoint > self._level else -1)
        first, *others = sorted(self._full, key=lambda side: side != towards)
        dose = FIRST_DOSE * self._full[first]
        deadline = (FIRST_REAGENT if others else 1) * self.budget
        way, gain = yield from self._titrate(first, first * (direction or 0), dose, deadline)
        for side in others:
            yield from self._titrate(side, -way, self._answer / gain / 4, self.budget)
        return self._verdict()

    def out_of_time(self) -> Finished:
        if len(self._proven) == len(self._full):
            return self._verdict()
        return Finished(
            False,
            f"The time ran out while {self.phase}: commission.max_duration may be too short for"
            f" this tank, or the pump or the probe dead. {CHECK_HARDWARE}",
        )

    def _verdict(self) -> Finished:
        first, last = map(self._ground.shown, (self._origin, self._level))
        return Finished(True, f"It took the tank from {first} to {last}.")

    @property
    def _level(self) -> float:
        return self._trace.mean(self._window)

    def _listen(self) -> Steps[None]:
        self.phase = "measuring the noise and the drift"
        yield from self._wait(self._rested)
        self._trace.learn_noise(self._rested)
        # Doubt about the drift hides an answer, so a noisy probe is listened to for longer.
        needed = round((25 * self._trace.noise * self._beat / ANSWER) ** (2 / 3))
        longer = min(max(needed - self._rested, 0), 3 * self._beat)
        yield from self._wait(longer)
        self._rested += longer
        self._trace.learn_noise(self._rested)
        noise = self._trace.noise
        self._window = min(max(round((8 * noise / ANSWER) ** 2), 3), self._beat // 2)
        self._answer = max(ANSWER, 6 * noise / math.sqrt(self._window))
        self._origin = self._level

    def _titrate(
        self, side: int, expected: int, dose: float, deadline: float
    ) -> Steps[tuple[int, float]]:
        """Use one reagent, whose way may be `expected`. Returns its way, and its last gain."""
        ground, start = self._ground, self._level
        if expected:
            self._require_room(expected, start)
        for last_try in (False, True):  # a wandering reading can fake a small answer
            way, gain, total = yield from self._find(side, dose)
            if not expected and way * (self._level - start) > LEAST_SPAN / 2:
                self._require_room(way, start)
            goal = way * min(
                max(way * ground.setpoint - SHORT, way * start + max(LEAST_SPAN, 6 * self._answer)),
                way * ground.edge(way) - SHORT,
            )
            stride = min(0.6 * way * (goal - self._level), LONGEST_STRIDE / 2)
            dose = min(max(stride, 2 * self._answer) / gain, GROWTH * total)
            timed = yield from self._time(side, way, dose)
            if timed or gain * total > LEAST_SPAN / 2:
                break
            if last_try:
                raise GiveUpError(
                    "The reading moves, but does not follow the doses: the tank may be unsteady,"
                    f" or the pump or the probe dead. {CHECK_HARDWARE}"
                )
        gain, wait = timed or (gain, 3 * self._beat)
        if way == -expected:
            raise GiveUpError(
                f"{_NAMES[side].capitalize()} {'raises' if way > 0 else 'lowers'} the reading, and"
                " should not. Check which reagent is in which drum, and output.direction."
            )
        self._require_room(way, start)
        self._proven.add(side)
        return way, (yield from self._climb(side, way, goal, dose, gain, wait, deadline))

    def _require_room(self, way: int, level: float) -> None:
        if len(self._full) == 1 and way * (self._ground.edge(way) - level) < LEAST_SPAN:
            raise GiveUpError(
                f"The reading is {self._ground.shown(self._level)}, and the reagent takes it"
                f" {'up' if way > 0 else 'down'}, where measurement.range leaves no room. Refill"
                " the tank or let it drift back, then commission again."
            )

    def _find(self, side: int, dose: float) -> Steps[tuple[int, float, float]]:
        """Double the dose each beat until the reading answers: its way, the gain and the total."""
        self.phase = f"finding the strength of {_NAMES[side]}"
        trace, beat, period = self._trace, self._beat, self.config.sample_time
        full, began, total = self._full[side], len(trace), 0.0
        most = full * min(BLIND * self.budget * period, self.config.effect_time / 2)
        last = began - beat
        while not (change := self._surprise(began)):
            if len(trace) >= last + beat and total < most:
                last, given = len(trace), min(dose, full * beat * period / 2)
                yield from self._give(side, given)
                total, dose = total + given, 2 * dose
            elif len(trace) > last + 4 * beat:
                raise GiveUpError(
                    f"The reading stayed near {self._ground.shown(self._level)} through a dose of"
                    f" {total:.3g} (output times seconds): the pump or the probe is dead, or the"
                    f" reagent too weak for this tank. {CHECK_HARDWARE}"
                )
            else:
                yield Dose(0.0)
        way, quiet = (1 if change > 0 else -1), beat + beat // 4
        noticed = len(trace)
        yield from self._wait(quiet)
        while True:
            moved = abs(change) + way * self._rise(len(trace) - noticed)
            if way * self._rise(quiet) < max(2 * SETTLED * moved, self._doubt(quiet) / 2):
                return way, max(moved, self._answer) / total, total
            yield Dose(0.0)

    def _surprise(self, began: int) -> float:
        """How far the reading has left its course, or zero while that may be noise or drift.

        The course is learnt from all but the last beats, in which an answer may be under way.
        """
        trace, dosing = self._trace, len(self._trace) - began
        ago = min(dosing, 3 * self._beat)
        half = min(self._rested + dosing - ago, 5 * self._beat) // 2
        later = trace.mean(half, ago)
        self._drift = (later - trace.mean(half, ago + half)) / half
        self._drift_error = trace.noise * math.sqrt(2 / half) / half
        age = ago + (half - self._window) // 2
        change = self._level - later - self._drift * age
        return change if dosing and abs(change) > self._doubt(age) else 0.0

    def _doubt(self, samples: int) -> float:
        """The largest `_rise` that may have nothing to do with a dose."""
        return math.hypot(self._answer, samples * (3 * self._drift_error + abs(self._drift) / 3))

    def _time(self, side: int, way: int, dose: float) -> Steps[tuple[float, int] | None]:
        """Give one dose and see it arrive: the gain, and how long most of it takes, if it shows."""
        self.phase = "measuring the dead time and the mixing"
        age = dosing = yield from self._give(side, dose)
        while True:
            third = max(age // 3, self._window)
            moved, lately = way * self._rise(age), way * self._rise(third)
            if moved > self._doubt(age) and lately < SETTLED * moved + abs(self._drift) * third / 2:
                break
            if age > dosing + 5 * self._beat and moved <= self._doubt(age):
                self._rested = self._beat
                return None
            age += 1
            yield Dose(0.0)
        since = next(ago for ago in range(age + 1) if way * self._rise(ago) >= (1 - SHOWN) * moved)
        return moved / dose, max(age - since - dosing // 2, 2 * self._window)

    def _climb(
        self, side: int, way: int, goal: float, dose: float, gain: float, wait: int, deadline: float
    ) -> Steps[float]:
        """Dose on towards `goal`, counting what has yet to show. Returns the last gain."""
        self.phase = f"titrating to {self._ground.shown(goal)}"
        pending, steepening, faint = 0.0, 1.0, 0
        full = self._full[side] * self.config.sample_time
        while (left := way * (goal - self._level) - steepening * gain * pending) > 2 * self._answer:
            stride = min(max(0.6 * left, 2 * self._answer), LONGEST_STRIDE) / steepening
            spare = full * (deadline - self.elapsed - 1.5 * wait)
            if spare < self._answer / gain:
                break
            dose = min(stride / gain, GROWTH * dose, spare)
            age = yield from self._give(side, dose)
            yield from self._wait(wait)
            moved, due = way * self._rise(age + wait), min(pending + SHOWN * dose, dose)
            faint = faint + 1 if moved < 0.2 * gain * due else 0
            if faint == 2:
                raise GiveUpError(f"The reading stopped answering the doses. {CHECK_HARDWARE}")
            found = max(moved / due, gain / 2)
            self._drift *= found / gain  # it moves along the same curve
            steepening = max((found / gain) ** 1.5, math.sqrt(steepening))
            pending, gain = (1 - SHOWN) * dose, found
        self.phase = "watching the tank settle"
        spare = min(round(deadline) - self.elapsed - 1, max(6 * wait, 3 * self._beat))
        self._rested = max(spare - 2 * wait, 3 * self._beat // 2) if deadline < self.budget else 0
        yield from self._wait(2 * wait + self._rested if self._rested else spare)
        return gain

    def _rise(self, samples: int) -> float:
        """The reading's change over that many samples, without the drift."""
        return self._level - self._trace.mean(self._window, samples) - self._drift * samples

    def _give(self, side: int, dose: float) -> Steps[int]:
        """As fast as the pump and the dose cap allow. Returns how long it took."""
        period, given, began = self.config.sample_time, self._given[side], self.elapsed
        cap = CAP_SHARE * (DoseCap.limit(self.config, side) or math.inf)
        window = 1.05 * self.config.interlocks.dose_window / period
        count = math.ceil(dose / min(self._full[side] * period, cap / 2))
        used = math.fsum(part for _, part in given)
        for _ in range(count):
            while given and used + dose / count > cap:
                if given[0][0] + window < self.elapsed:
                    used -= given.popleft()[1]
                else:
                    yield Dose(0.0)
            given.append((self.elapsed, dose / count))
            used += dose / count
            yield Dose(side * dose / count / period)
        return self.elapsed - began

    def _wait(self, samples: int) -> Steps[None]:
        for _ in range(samples):
            yield Dose(0.0)
