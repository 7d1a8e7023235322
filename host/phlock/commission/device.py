"""What commissioning asks of a device, and a device that lives in virtual time."""

from collections.abc import Sequence
from typing import Protocol

from phlock.plants import Plant, Wired
from phlock_edge.commands import Command, Outcome, Push, SetMode
from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.loop import Loop
from phlock_edge.records import Event, Mode, Sample, Status
from phlock_edge.tuning import Tuning


class Device(Protocol):
    """Every call raises PhlockError once the device is lost."""

    def config(self) -> Config: ...

    def execute(self, command: Command) -> Outcome: ...

    def status(self) -> Status: ...

    def next_status(self, after: int) -> Status:
        """Let time pass until the sequence is above `after`."""

    def samples(self, first: int = 0, last: int | None = None) -> Sequence[Sample]:
        """Those from sequence `first` to `last`, both included."""


class VirtualDevice:
    """The real loop around a simulated plant. Time passes only when it is asked to.

    It begins in manual at `output.start`, having stepped the plant once for a first reading. A
    batch tank, which would keep that dose, begins at `output.safe`.
    """

    def __init__(self, config: Config, plant: Plant, tuning: Tuning | None = None) -> None:
        self.loop = Loop(config)
        self.events: list[Event] = []
        self._plant = Wired(plant, config)
        self._samples: list[Sample] = []
        self._output = config.output.safe if config.process.kind == "batch" else config.output.start
        self.execute(SetMode(Mode.MANUAL, self._output))
        if tuning is not None and not (outcome := self.execute(Push(tuning))).accepted:
            raise InputError(outcome.message)
        self._tick()

    def config(self) -> Config:
        return self.loop.config

    def execute(self, command: Command) -> Outcome:
        return self.loop.apply(command)

    def status(self) -> Status:
        return self.loop.status()

    def next_status(self, after: int) -> Status:
        while len(self._samples) <= after + 1:
            self._tick()
        return self.status()

    def samples(self, first: int = 0, last: int | None = None) -> Sequence[Sample]:
        return self._samples[first : None if last is None else last + 1]

    def run(self, seconds: float) -> Status:
        for _ in range(round(seconds / self.loop.config.sample_time)):
            self._tick()
        return self.status()

    def _tick(self) -> None:
        reading = self._plant.read(self._output)
        tick = self.loop.tick(len(self._samples) * self.loop.config.sample_time, reading)
        self._output = tick.output
        self._samples.append(tick.sample)
        self.events += tick.events
