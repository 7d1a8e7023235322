"""What goes into a tick, and what comes out."""

import math
from enum import StrEnum

import msgspec


class Mode(StrEnum):
    OFF = "off"
    MANUAL = "manual"
    AUTOMATIC = "automatic"
    EXPERIMENT = "experiment"
    HOLD = "hold"
    FAULT = "fault"


class Reading(msgspec.Struct, frozen=True):
    value: float = math.nan  # calibrated; NaN if the read failed
    raw: float | None = None  # before calibration
    temperature: float | None = None
    flow: float | None = None  # the influent, for feedforward; None if absent or stale
    delivered: float | None = None  # mean output over the last sample, where it differs from demand
    inhibit: bool = False  # the external inhibit input
    sensor_fault: str | None = None
    pump_fault: str | None = None


class Sample(msgspec.Struct, frozen=True):
    """One tick. `output` is held from the moment of `measurement` until the next sample."""

    sequence: int  # rises by one each tick, across restarts; the order of the journal
    time: float  # seconds since the epoch by the device's clock, which may be wrong
    measurement: float | None
    setpoint: float
    output: float
    mode: Mode
    valid: bool  # fit for identification
    raw: float | None = None
    flow: float | None = None
    delivered: float | None = None  # what the pump made of the output of the sample before


class Event(msgspec.Struct, frozen=True):
    sequence: int
    time: float
    kind: str
    message: str


class Alarm(msgspec.Struct, frozen=True):
    code: str
    message: str
    latched: bool = False


class ExperimentStatus(msgspec.Struct, frozen=True):
    name: str
    phase: str
    first_sequence: int
    elapsed: float
    succeeded: bool | None = None  # None while it runs
    reason: str = ""


class Timing(msgspec.Struct, frozen=True):
    """How well the daemon has kept time since it started. Jitter is how late a tick began."""

    overruns: int  # ticks that were missed
    jitter_p99: float  # seconds, over recent ticks
    jitter_max: float


class Status(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    sequence: int
    time: float
    mode: Mode
    measurement: float | None
    setpoint: float
    output: float
    tuning: str | None  # the id of the running tuning
    probation: float | None = None  # seconds left
    alarms: tuple[Alarm, ...] = ()
    advisories: tuple[str, ...] = ()
    inhibit: str | None = None  # why the output is not what was demanded
    experiment: ExperimentStatus | None = None  # the running one, or else the last
    hold: float | None = None  # seconds left
    raw: float | None = None
    temperature: float | None = None
    flow: float | None = None
    timing: Timing | None = None


class TuningPeriod(msgspec.Struct, frozen=True):
    """A line of the history: which tuning ran when, and why it ended."""

    tuning: str
    started: float
    ended: float | None = None
    reason: str = ""
