"""What the loop asks of an experiment."""

from typing import NamedTuple, Protocol


class Dose(NamedTuple):
    """Drive the pump directly."""

    output: float


class Track(NamedTuple):
    """Let the controller follow this setpoint."""

    setpoint: float


class Finished(NamedTuple):
    succeeded: bool
    reason: str


class Experiment(Protocol):
    """A source of demands. It does no I/O, and the loop's interlocks have the last word."""

    @property
    def phase(self) -> str:
        """What it is doing now, in a user's words."""

    def step(self, measurement: float, applied: float) -> Dose | Track | Finished:
        """Called once a sample with a valid measurement, and the output that was last applied."""
