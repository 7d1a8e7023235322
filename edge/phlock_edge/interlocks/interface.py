"""The shape that all interlocks share."""

from enum import IntEnum, auto
from typing import Protocol

import msgspec

from phlock_edge.records import Reading


class Situation(msgspec.Struct):
    """What is known at a tick."""

    now: float  # monotonic seconds
    elapsed: float  # since the tick before
    reading: Reading
    applied: float  # the output over that time
    direction: int | None  # +1 where more output raises the measurement; None if not known
    demand: float  # as the interlocks ahead have left it
    reach: tuple[float, float]  # of whatever made the demand; a tuning's may be the narrower
    measurement: float | None = None  # None where the reading is not to be believed
    setpoint: float | None = None  # None unless the controller made the demand


class Severity(IntEnum):
    BRIEF = auto()  # may pass by itself, so there is no alarm yet
    ALARM = auto()  # lasts as long as its cause
    LATCH = auto()  # lasts until it is acknowledged


class Objection(msgspec.Struct, frozen=True):
    code: str
    message: str  # the cause and the cure
    allowed: tuple[float, float]  # the safe output is always allowed as well
    severity: Severity = Severity.ALARM


class Interlock(Protocol):
    def check(self, situation: Situation) -> Objection | None:
        """Called once a tick, in every mode."""


def between(one: float, other: float) -> tuple[float, float]:
    return (one, other) if one <= other else (other, one)
