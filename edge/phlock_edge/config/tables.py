"""The tables of `tank.toml`. A feature's own table is declared beside that feature."""

from typing import Annotated, Literal

import msgspec

from phlock_edge.drivers.settings import IoSettings
from phlock_edge.link.settings import MqttSettings
from phlock_edge.schema import Finite, Interval, NonNegative, Positive, Record

NAME_PATTERN = r"\A[A-Za-z0-9][A-Za-z0-9_-]{0,63}\Z"
Name = Annotated[str, msgspec.Meta(pattern=NAME_PATTERN)]


def _require_rising(name: str, interval: Interval) -> None:
    if not interval[0] < interval[1]:
        raise ValueError(f"{name} must be [low, high] with low below high, not {list(interval)}")


def _require_inside(name: str, value: float | Interval, outer: str, bounds: Interval) -> None:
    values = list(value) if isinstance(value, tuple) else [value]
    if not all(bounds[0] <= each <= bounds[1] for each in values):
        shown = values if isinstance(value, tuple) else value
        raise ValueError(f"{name} = {shown} must lie inside {outer} = {list(bounds)}")


class Measurement(Record, frozen=True, kw_only=True):
    setpoint: Finite
    range: Interval
    trip: Interval

    def __post_init__(self) -> None:
        _require_rising("measurement.range", self.range)
        _require_rising("measurement.trip", self.trip)
        _require_inside("measurement.range", self.range, "measurement.trip", self.trip)
        _require_inside("measurement.setpoint", self.setpoint, "measurement.range", self.range)

    @property
    def trip_width(self) -> float:
        """The scale of the interlocks' defaults, since the measurement may be in any unit."""
        return self.trip[1] - self.trip[0]

    @property
    def looks_like_ph(self) -> bool:
        return self.trip[0] >= 0 and 2 < self.trip[1] <= 14


class Output(Record, frozen=True, kw_only=True):
    range: Interval
    start: Finite
    safe: Finite
    direction: Literal["raises", "lowers"] | None = None  # what more output does, where it is known

    def __post_init__(self) -> None:
        _require_rising("output.range", self.range)
        _require_inside("output.start", self.start, "output.range", self.range)
        if self.safe != 0:  # a pump with a least speed can still be stopped
            _require_inside("output.safe", self.safe, "output.range", self.range)

    @property
    def rest(self) -> float:
        """The output within range that doses least."""
        return min(max(0.0, self.range[0]), self.range[1])


class Process(Record, frozen=True, kw_only=True):
    kind: Literal["flow", "batch"] = "flow"


class Commission(Record, frozen=True, kw_only=True):
    max_duration: Positive = 3600.0


class Interlocks(Record, frozen=True, kw_only=True):
    """None stands for a default that the interlock works out from the other tables."""

    plausible: Interval | None = None
    max_step: Positive | None = None
    fault_delay: NonNegative | None = None
    frozen_after: Positive | None = None
    effect_time: Positive | None = None
    dose_window: Positive = 3600.0
    dose_cap: Positive | None = None
    negative_dose_cap: Positive | None = None


class Journal(Record, frozen=True, kw_only=True):
    max_megabytes: Annotated[float, msgspec.Meta(ge=1, le=1e6)] = 256.0


class Config(Record, frozen=True, kw_only=True):
    version: Literal[1] = 1
    name: Name
    sample_time: Positive
    state_dir: str | None = None
    restart: Literal["resume", "off", "automatic"] = "resume"
    measurement: Measurement
    output: Output
    process: Process = Process()
    commission: Commission = Commission()
    interlocks: Interlocks = Interlocks()
    journal: Journal = Journal()
    io: IoSettings | None = None
    mqtt: MqttSettings | None = None

    def __post_init__(self) -> None:
        limits = self.interlocks
        if limits.plausible is not None:
            _require_inside(
                "measurement.trip", self.measurement.trip, "interlocks.plausible", limits.plausible
            )
        for name in ("frozen_after", "effect_time"):
            seconds = getattr(limits, name)
            if seconds is not None and seconds < 2 * self.sample_time:
                raise ValueError(f"interlocks.{name} must be at least twice sample_time")
        if self.output.direction == "lowers" and self.direction == 1:
            raise ValueError(
                'output.direction must be "raises" where io.base takes positive output'
            )
        self._check_cap("dose_cap", limits.dose_cap, 1)
        self._check_cap("negative_dose_cap", limits.negative_dose_cap, -1)

    def _check_cap(self, name: str, cap: float | None, sign: int) -> None:
        if cap is None:
            return
        full = max(sign * end for end in self.output.range)
        if full <= 0:
            raise ValueError(f"interlocks.{name} is set, but output.range has no such side")
        if cap < full * self.sample_time:
            raise ValueError(
                f"interlocks.{name} = {cap:g} is less than one sample at the end of output.range, "
                f"which doses {full * self.sample_time:g}; a dose is output times seconds"
            )
        if cap < sign * self.output.safe * self.interlocks.dose_window:
            raise ValueError(
                f"interlocks.{name} is less than output.safe doses in interlocks.dose_window"
            )

    @property
    def direction(self) -> int | None:
        """+1 where more output raises the measurement, -1 where it lowers it; None if not given."""
        if self.io is not None and self.io.base is not None:
            return 1  # positive output is the base pump
        return {"raises": 1, "lowers": -1, None: None}[self.output.direction]

    @property
    def effect_time(self) -> float:
        """Seconds within which dosing must show in the measurement."""
        least = 1800.0 if self.process.kind == "batch" else 900.0
        return self.interlocks.effect_time or max(least, 120 * self.sample_time)
