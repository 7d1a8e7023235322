"""The face that a running daemon shows to the MQTT link and to local commands."""

from collections.abc import Sequence
from typing import Protocol

from phlock_edge.commands import Command, Outcome
from phlock_edge.config import Config
from phlock_edge.records import Event, Sample, Status, TuningPeriod
from phlock_edge.tuning import Tuning


class DevicePort(Protocol):
    """Safe to call from any thread but the tick's. A call may block its caller, never a tick."""

    @property
    def config(self) -> Config: ...

    def status(self) -> Status: ...

    def next_status(self, after: int, timeout: float) -> Status | None:
        """The newest status once its sequence is above `after`; None on a timeout."""

    def execute(self, command: Command, timeout: float) -> Outcome:
        """Apply between ticks. A command not applied within `timeout` seconds never will be."""

    def tuning(self) -> Tuning | None: ...

    def history(self) -> Sequence[TuningPeriod]: ...

    def sequence_at(self, seconds_ago: float) -> int:
        """The first sequence within the last `seconds_ago`, whatever the wall clock has done."""

    def samples(self, first: int, limit: int) -> Sequence[Sample]:
        """Up to `limit` samples from sequence `first` on, including those not yet on disk."""

    def events(self, first: int, limit: int) -> Sequence[Event]: ...

    def report_flow(self, flow: float) -> None:
        """An influent flow that arrived over the network. It goes stale unless renewed."""
