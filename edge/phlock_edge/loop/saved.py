"""What outlives a restart. docs/reference/state.md describes it."""

from typing import Annotated, Literal

import msgspec

from phlock_edge.records import Alarm, Mode, TuningPeriod
from phlock_edge.schema import Finite, NonNegative, Record


class Task(Record, frozen=True):
    """A mode, with what it needs."""

    mode: Mode = Mode.OFF
    output: Finite | None = None  # for manual and hold
    duration: NonNegative | None = None  # for hold


class SavedState(Record, frozen=True, kw_only=True):
    format: Literal["phlock-state"] = "phlock-state"
    version: Literal[1] = 1
    sequence: Annotated[int, msgspec.Meta(ge=0, le=2**53)] = 0  # of the next sample
    task: Task = Task()
    afterwards: Task = Task()  # what a hold or an experiment returns to
    setpoint: Finite | None = None
    configured_setpoint: Finite | None = None  # an edit to the configuration overrides `setpoint`
    working_output: Finite | None = None  # under the controller, smoothed
    tuning: str | None = None
    fallback: str | None = None  # the last good tuning before it
    on_probation: bool = False
    history: tuple[TuningPeriod, ...] = ()
    faults: tuple[Alarm, ...] = ()
    doses: dict[str, tuple[tuple[Finite, NonNegative], ...]] = msgspec.field(default_factory=dict)
