"""The running tuning, the one to fall back on, and their history."""

from collections import deque
from collections.abc import Mapping

import msgspec

from phlock_edge.commands import Push
from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.loop.diary import Diary
from phlock_edge.loop.probation import Probation
from phlock_edge.loop.saved import SavedState
from phlock_edge.loop.vetting import Vetted, vet, vet_direction
from phlock_edge.records import TuningPeriod
from phlock_edge.tuning import Tuning

HISTORY_LENGTH = 50


class Tunings:
    def __init__(
        self, config: Config, diary: Diary, saved: SavedState, stored: Mapping[str, Tuning]
    ) -> None:
        self._config, self._diary = config, diary
        self.history = deque(saved.history, maxlen=HISTORY_LENGTH)
        self.running: Vetted | None = None
        self.fallback: Vetted | None = None
        self.probation: Probation | None = None
        self.direction = config.direction
        self._restore(saved, stored)

    @property
    def id(self) -> str | None:
        return self.running.id if self.running else None

    def push(self, push: Push, vetted: Vetted) -> str:
        tuning, name = push.tuning, vetted.id
        if name == self.id:
            return f"Tuning {name} is already installed."
        if push.replaces is not msgspec.UNSET and push.replaces != self.id:
            raise InputError(
                f"The device has tuning {self.id or 'none'}, not {push.replaces or 'none'}: "
                "someone else has changed it. Look at its history, then push again."
            )
        vet_direction(tuning, self.direction)
        if push.dry_run:
            return f"Tuning {name} would be accepted."
        if self.probation is None:  # one that is still on probation is no safe retreat
            self.fallback = self.running
        self._swap(vetted, f"replaced by {name}")
        self._begin_probation(tuning)
        return f"Tuning {name} is installed, on probation."

    def roll_back(self, reason: str) -> str:
        """Go back to the last good tuning, or else to none."""
        ended, fallback = self.id, self.fallback
        self.fallback = self.probation = None
        self._swap(fallback, reason)
        return f"Tuning {ended} was {reason}. Tuning {self.id} is installed."

    def watch(self, measurement: float, setpoint: float, output: float) -> None:
        """Judge a tuning on probation by a sample that it controlled."""
        if self.probation is None:
            return
        if failure := self.probation.observe(measurement, setpoint, output):
            if self.fallback is None:
                self._diary.latch(
                    "probation",
                    f"Tuning {self.id} was removed for {failure}, and there is no earlier one. "
                    "Check that the pump delivers, acknowledge, then push a gentler tuning or "
                    "commission again.",
                )
            self.roll_back(f"rolled back for {failure}")
        elif self.probation.passed:
            self.probation = None
            self._diary.note("tuning", f"Tuning {self.id} passed its probation.")

    def blame(self) -> None:
        """Dosing did not correct the tank. A tuning of unproven direction may be the cause."""
        if self.probation is not None and not self.probation.direction_proven:
            self.roll_back("removed, since it may act in the wrong direction")

    def _begin_probation(self, tuning: Tuning) -> None:
        proven = self.fallback is not None or self._config.direction is not None
        self.probation = Probation(self._config, tuning, proven)

    def _swap(self, successor: Vetted | None, reason: str) -> None:
        now = self._diary.time
        if self.history and self.history[-1].ended is None:
            period = self.history[-1] = msgspec.structs.replace(
                self.history[-1], ended=now, reason=reason
            )
            self._diary.note("tuning", f"Tuning {period.tuning} was {reason}.")
        self._adopt(successor)
        if successor:
            self.history.append(TuningPeriod(successor.id, now))
            self._diary.note("tuning", f"Tuning {successor.id} is installed.")

    def _adopt(self, running: Vetted | None) -> None:
        self.running = running
        self.direction = running.controller.tuning.direction if running else self._config.direction

    def _restore(self, saved: SavedState, stored: Mapping[str, Tuning]) -> None:
        """The files or the configuration may have changed since the tunings were accepted."""

        def load(name: str) -> Vetted:
            if name not in stored:
                raise InputError("Its file is missing or damaged. Push it again.")
            return vet(stored[name], self._config)

        if saved.fallback is not None:
            try:
                self.fallback = load(saved.fallback)
            except InputError as error:
                self._diary.note("tuning", f"Tuning {saved.fallback} was dropped. {error}")
        if saved.tuning is not None:
            try:
                self._adopt(load(saved.tuning))
            except InputError as error:
                self._diary.latch("tuning", f"Tuning {saved.tuning} cannot be used. {error}")
                self.roll_back("unusable after a restart")
            else:
                if saved.on_probation:
                    self._begin_probation(stored[saved.tuning])
