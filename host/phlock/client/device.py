"""One device, as the host sees it."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import msgspec

from phlock.client.changes import describe_changes
from phlock.client.session import Session, SilenceError
from phlock.client.transfer import Transfer
from phlock_edge.commands import Command, Outcome, Push
from phlock_edge.config import Config
from phlock_edge.describe import printable
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.files import StrPath
from phlock_edge.link import messages
from phlock_edge.link.messages import Chunk, CommandRequest, QueryRequest, Telemetry
from phlock_edge.link.topics import Channel
from phlock_edge.records import Event, Sample, TuningPeriod
from phlock_edge.sample_file import write_samples
from phlock_edge.tuning import Tuning

T = TypeVar("T")
Row = TypeVar("Row", Sample, Event)

PATIENCE = 60.0  # seconds for which long work waits for a broker or a device to come back
_DAMAGED_TRIES = 3


class PushResult(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    accepted: bool  # the device runs the tuning now; or, after a dry run, would take it
    message: str
    tuning: str
    replaced: str | None = None
    changes: tuple[str, ...] = ()


class Device:
    """Made by `Client.device`. Each method asks the device, and raises PhlockError on silence."""

    def __init__(self, session: Session, name: str, timeout: float) -> None:
        self.name = name
        self._session = session
        self._timeout = timeout

    def status(self) -> Telemetry:
        """The status as it is now, never one that the broker kept."""
        return self._fresh_status()[0]

    def _fresh_status(self) -> tuple[Telemetry, float]:
        """A status sent since this call began, and when it arrived."""
        fleet, asked = self._session.fleet, time.monotonic()
        try:
            status = self._query(messages.GetStatus(), Telemetry)
        except SilenceError:
            # A flood of queries must not keep an operator from stopping the pump.
            if streamed := fleet.heard_since(self.name, asked):
                return streamed
            raise
        fleet.note_status(self.name, status)
        return status, time.monotonic()

    def next_status(self, after: int, patience: float = PATIENCE) -> Telemetry:
        """The first status to arrive whose sequence is above `after`."""
        deadline = time.monotonic() + patience
        for state in self._session.fleet.watch(patience, self.name):
            if state.live and state.status is not None:
                if state.status.sequence > after:
                    return state.status
                deadline = time.monotonic() + patience  # alive, and only slow to tick
            if time.monotonic() > deadline:
                break
        raise SilenceError(self._session.explain_silence(self.name, patience))

    def config(self) -> Config:
        """The device's limits: its configuration without `io`, `mqtt` and `state_dir`."""
        self.status()  # so that they are not those of a device that has gone
        deadline = time.monotonic() + self._timeout
        for state in self._session.fleet.watch(self._timeout, self.name):
            if state.config is not None:
                return state.config
            if time.monotonic() > deadline:
                break
        raise PhlockError(
            f"{self.name} has published no limits that this phlock can read. Upgrade phlock here "
            "to the device's version, and check the broker's ACL."
        )

    def execute(self, command: Command) -> Outcome:
        """Apply `command` at most once. It expires when this call gives up, and no later."""
        try:  # checked here too, since JSON would turn NaN into null, which means "as it is"
            msgspec.convert(msgspec.to_builtins(command), type(command))
        except msgspec.ValidationError as error:
            raise InputError(f"That is not a valid command: {error}. Correct it.") from None
        status, arrived = self._fresh_status()
        request = CommandRequest(
            id=self._session.new_id(),
            sender=self._session.sender,
            stamp=status.stamp,
            ttl=time.monotonic() - arrived + self._timeout,
            command=command,
        )
        try:
            reply = self._session.ask(self.name, Channel.COMMAND, request, self._timeout)
        except SilenceError:
            raise SilenceError(
                f"{self.name} is there, but did not answer the command. Brokers drop commands in "
                "silence, so check that this user is an operator. If it is, the link broke: see "
                f"`phlock status {self.name}`. The command has expired, and cannot act later."
            ) from None
        return Outcome(reply.accepted, reply.message)

    def tuning(self) -> Tuning | None:
        document = bytes(self._query(messages.GetTuning(), msgspec.Raw))
        return None if document == b"null" else Tuning.decode(document, f"{self.name}'s tuning")

    def history(self) -> list[TuningPeriod]:
        return self._query(messages.GetHistory(), list[TuningPeriod])

    def push(
        self,
        tuning: Tuning,
        *,
        dry_run: bool = False,
        replaces: str | msgspec.UnsetType | None = msgspec.UNSET,
    ) -> PushResult:
        """Refused unless the device still runs `replaces`: by default, what it runs on the call."""
        running = self.tuning()
        if replaces is msgspec.UNSET:
            replaces = running.id if running else None
        outcome = self.execute(Push(tuning, replaces, dry_run))
        if outcome.accepted and not dry_run and (now := self.status().tuning) != tuning.id:
            outcome = Outcome(False, f"It took {tuning.id}, but now runs {now}. See its history.")
        return PushResult(
            name=self.name,
            accepted=outcome.accepted,
            message=outcome.message,
            tuning=tuning.id,
            replaced=running.id if running else None,
            changes=describe_changes(running, tuning),
        )

    def sequence_at(self, seconds_ago: float) -> int:
        """The first sequence within the last `seconds_ago`, whatever either wall clock says."""
        return self._query(messages.GetSequence(seconds_ago), int)

    def samples(self, first: int = 0, last: int | None = None) -> list[Sample]:
        """The journal's samples from sequence `first` to `last`, which by default is now."""
        return self._rows(messages.GetSamples, list[Sample], first, last)

    def events(self, first: int = 0, last: int | None = None) -> list[Event]:
        return self._rows(messages.GetEvents, list[Event], first, last)

    def save_log(
        self,
        path: StrPath,
        first: int = 0,
        last: int | None = None,
        progress: Callable[[str], None] = lambda _: None,
    ) -> int:
        """Write samples as a log, and count them. After a failure, the same call resumes."""
        if Path(path).is_dir() or not Path(path).parent.is_dir():
            raise InputError(f"Cannot write a log to {path}. Name a file in a folder that exists.")
        last = self.status().sequence if last is None else last
        partial = Path(f"{path}.part")
        partial.touch()
        with partial.open("r+b") as spool:
            transfer = Transfer(spool, self._sample_chunk, first)
            if transfer.next > first:
                progress(f"Resuming from {partial}.")
            due = time.monotonic() + 1
            for position in transfer.run(last):
                if time.monotonic() > due:
                    progress(f"{max(last + 1 - position, 0)} samples to go")
                    due = time.monotonic() + 1
            if transfer.next <= last:
                progress(f"The journal lacks the last {last + 1 - transfer.next} samples.")
            count = sum(1 for _ in transfer.samples(last))
            if count:
                write_samples(path, transfer.samples(last))
        partial.unlink()
        if not count:
            raise PhlockError(f"{self.name} has no samples from that time. Ask for a longer one.")
        return count

    def _sample_chunk(self, first: int) -> Chunk:
        return self._chunk(messages.GetSamples(first), list[Sample])[0]

    def _rows(
        self,
        query: Callable[[int], messages.Query],
        schema: type[list[Row]],
        first: int,
        last: int | None,
    ) -> list[Row]:
        last = self.status().sequence if last is None else last
        rows: list[Row] = []
        while first <= last:
            chunk, more = self._chunk(query(first), schema)
            if chunk.next <= first:
                break
            rows += (row for row in more if row.sequence <= last)
            first = chunk.next
        return rows

    def _chunk(self, query: messages.Query, schema: type[T]) -> tuple[Chunk, T]:
        for _ in range(_DAMAGED_TRIES):
            chunk = self._query(query, Chunk, PATIENCE)
            try:
                return chunk, chunk.unpack(schema)
            except InputError as error:
                damage = error
        raise PhlockError(f"{damage} {self.name} sent it {_DAMAGED_TRIES} times. Check its log.")

    def _query(self, query: messages.Query, schema: type[T], timeout: float | None = None) -> T:
        request = QueryRequest(id=self._session.new_id(), sender=self._session.sender, query=query)
        reply = self._session.ask(self.name, Channel.QUERY, request, timeout or self._timeout)
        if not reply.accepted:
            raise PhlockError(f"{self.name} could not answer: {printable(reply.message)}")
        try:
            return messages.parse(bytes(reply.result), schema)
        except InputError as error:
            raise PhlockError(f"Cannot read {self.name}'s answer. {error}") from None
