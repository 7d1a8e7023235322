"""The tables of `tank.toml`. A feature's own table is declared beside that feature."""

from typing import Annotated, Literal

import msgspec

from phlock_edge.drivers.settings import IoSettings
from phlock_edge.link.settings import MqttSettings
from phlock_edge.schema import Finite, Interval, Positive, Record

Name = Annotated[str, msgspec.Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_-]{0,63}\Z")]


class Measurement(Record, frozen=True, kw_only=True):
    setpoint: Finite
    range: Interval
    trip: Interval


class Output(Record, frozen=True, kw_only=True):
    range: Interval
    start: Finite
    safe: Finite


class Process(Record, frozen=True, kw_only=True):
    kind: Literal["flow", "batch"] = "flow"


class Commission(Record, frozen=True, kw_only=True):
    max_duration: Positive = 3600.0


class Config(Record, frozen=True, kw_only=True):
    version: Literal[1] = 1
    name: Name
    sample_time: Positive
    state_dir: str | None = None
    measurement: Measurement
    output: Output
    process: Process = Process()
    commission: Commission = Commission()
    io: IoSettings | None = None
    mqtt: MqttSettings | None = None
