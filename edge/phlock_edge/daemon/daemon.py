"""The loop on a clock, between the hardware, the disk and whoever gives commands."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Self

import msgspec

from phlock_edge.commands import Acknowledge, Command, Outcome, Push
from phlock_edge.config import Config
from phlock_edge.daemon.clock import Clock, SystemClock
from phlock_edge.daemon.folder import device_lock, state_folder
from phlock_edge.daemon.local import LocalServer
from phlock_edge.daemon.recorder import Recorder
from phlock_edge.daemon.recovery import SAVE_EVERY, recover
from phlock_edge.daemon.schedule import Schedule
from phlock_edge.drivers.interface import Io
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.loop.vetting import Vetted, vet
from phlock_edge.records import Alarm, Event, Reading, Sample, Status, TuningPeriod
from phlock_edge.tuning import Tuning

OUTPUT_LIFE = 2.5  # sample times
FLOW_LIFE = 30.0  # seconds, or OUTPUT_LIFE if that is longer
HUNG = 10.0  # seconds that a tick may be late
SAVE_WAIT = 2.0  # seconds that a reply waits for the disk
DISK_WAIT = 10.0  # and a read, or the last write


class Daemon:
    """A `DevicePort`. Entering it takes the device's lock and starts the ticks.

    Leaving it stops the pump, closes `io` and writes what is unsaved. One lock guards the loop,
    and nothing that can block is done while it is held. Real hardware is passed as a function that
    opens it, which is called only once the device's lock is taken.
    """

    def __init__(
        self, config: Config, io: Io | Callable[[], Io], clock: Clock | None = None
    ) -> None:
        self.config, self._clock = config, clock or SystemClock()
        self._open_io: Callable[[], Io] = io if callable(io) else lambda: io
        self.folder = state_folder(config)
        self.advisers: list[Callable[[], str | None]] = []  # each may add to the advisories
        self._recorder = Recorder(self.folder, config.journal.max_megabytes * 1e6)
        self._output_life = OUTPUT_LIFE * config.sample_time
        self._ticked = threading.Condition()
        self._pushing = threading.Lock()
        self._wake = threading.Event()
        self._stopping = False
        self._error: BaseException | None = None
        self._reading = Reading()
        self._flow = (math.nan, -math.inf)  # and when it goes stale
        self._disk_alarms: tuple[Alarm, ...] = ()
        self._thread = threading.Thread(target=self._run, name="tick", daemon=True)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(device_lock(self.folder))
            self._loop = recover(self.config, self._recorder, self._clock.wall())
            self._sequence = self._loop.status().sequence
            self._recorder.start()
            stack.callback(self._recorder.stop, DISK_WAIT)
            self._io = self._open_io()
            stack.callback(self._finish)
            self._schedule = Schedule(self._clock.monotonic(), self.config.sample_time)
            self._note("daemon", "Started.")
            self._tick()
            self._thread.start()
            server = stack.enter_context(LocalServer(self, self.folder))
            self.advisers.append(lambda: server.problem)
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()
        if self._error is not None:
            raise self._error

    def _finish(self) -> None:
        """The pump comes first: the disk may be slow to take the last write."""
        self._stopping = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(DISK_WAIT)
        self._io.close()
        self._note("daemon", "Stopped.")
        with self._ticked:
            self._recorder.record((), self._loop.take_events(), self._loop.save())

    @property
    def ticking(self) -> bool:
        """False once the ticks have died or hung, when the process should be restarted."""
        sequence, late = self._sequence, self._clock.monotonic() - self._schedule.deadline
        if late > HUNG:  # unless the whole process was paused, and the tick is about to catch up
            time.sleep(1.0)
            return self._sequence != sequence
        return self._thread.is_alive()

    def _run(self) -> None:
        try:
            while not self._stopping:
                if self._clock.wait_until(self._schedule.deadline, self._wake):
                    self._tick()
                    continue
                self._wake.clear()
                if self._loop.idle:  # a stop does not wait for the next sample
                    self._io.write(self.config.output.safe, self._output_life)
        except BaseException as error:
            self._error = error
            self._io.write(self.config.output.safe, self._output_life)

    def _tick(self) -> None:
        now = self._clock.monotonic()
        reading = self._io.read()
        flow, stale_at = self._flow
        if reading.flow is None and now < stale_at:
            reading = msgspec.structs.replace(reading, flow=flow)
        with self._ticked:
            self._schedule.begin(now)
            output, sample, events, _ = self._loop.tick(now, reading, wall=self._clock.wall())
            save = self._loop.needs_saving or sample.sequence % SAVE_EVERY == 0
            self._recorder.record((sample,), events, self._loop.save() if save else None)
            self._reading, self._sequence = reading, sample.sequence
            self._ticked.notify_all()
        self._io.write(output, self._output_life)
        self._note_disk_alarms()

    def _note_disk_alarms(self) -> None:
        before, self._disk_alarms = self._disk_alarms, self._recorder.alarms()
        for alarm in self._disk_alarms:
            if all(alarm.code != earlier.code for earlier in before):
                self._note("alarm", f"{alarm.code}: {alarm.message}")
        for earlier in before:
            if all(alarm.code != earlier.code for alarm in self._disk_alarms):
                self._note("cleared", earlier.code)

    def _note(self, kind: str, message: str) -> None:
        event = Event(self._sequence + 1, self._clock.wall(), kind, message)
        self._recorder.record((), (event,), None)

    def status(self) -> Status:
        with self._ticked:
            status, timing = self._loop.status(), self._schedule.timing()
        advice = filter(None, (adviser() for adviser in self.advisers))
        return msgspec.structs.replace(
            status,
            alarms=status.alarms + self._recorder.alarms(),
            advisories=(*status.advisories, *advice),
            timing=timing,
        )

    def next_status(self, after: int, timeout: float) -> Status | None:
        with self._ticked:
            arrived = self._ticked.wait_for(lambda: self._sequence > after, timeout)
        return self.status() if arrived else None

    def execute(self, command: Command, timeout: float) -> Outcome:
        deadline = time.monotonic() + timeout
        if not isinstance(command, Push):
            return self._apply(command, deadline)
        try:
            vetted = vet(command.tuning, self.config)
        except InputError as refusal:
            return Outcome(False, str(refusal))
        with self._pushing:
            trial = self._apply(msgspec.structs.replace(command, dry_run=True), deadline, vetted)
            if command.dry_run or not trial.accepted:
                return trial
            try:
                self._recorder.save_tuning(command.tuning, deadline - time.monotonic())
            except PhlockError as error:
                return Outcome(False, f"The tuning could not be stored. {error}")
            return self._apply(command, deadline, vetted)

    def _apply(self, command: Command, deadline: float, vetted: Vetted | None = None) -> Outcome:
        with self._ticked:
            if self._stopping or self._error is not None:
                return Outcome(False, "The daemon is stopping. Try again once it has restarted.")
            if time.monotonic() > deadline:
                return Outcome(False, "The command ran out of time, and was not applied.")
            was_idle = self._loop.idle
            outcome = self._loop.apply(command, vetted)
            state = self._loop.save() if self._loop.needs_saving else None
            self._recorder.record((), self._loop.take_events(), state)
            if self._loop.idle and not was_idle:
                self._wake.set()
        if isinstance(command, Acknowledge):
            self._recorder.logbook.damage = None
        if state is not None and outcome.accepted:
            try:
                self._recorder.await_state(min(SAVE_WAIT, deadline - time.monotonic()))
            except PhlockError as error:
                return Outcome(True, f"{outcome.message} This is not saved yet. {error}")
        return outcome

    def tuning(self) -> Tuning | None:
        with self._ticked:
            return self._loop.tuning

    def history(self) -> Sequence[TuningPeriod]:
        with self._ticked:
            return self._loop.history

    def sequence_at(self, seconds_ago: float) -> int:
        samples = min(seconds_ago / self.config.sample_time, self._sequence)
        return self._sequence - int(samples)

    def samples(self, first: int, limit: int) -> Sequence[Sample]:
        return self._recorder.call(lambda: self._recorder.logbook.samples(first, limit), DISK_WAIT)

    def events(self, first: int, limit: int) -> Sequence[Event]:
        return self._recorder.call(lambda: self._recorder.logbook.events(first, limit), DISK_WAIT)

    def report_flow(self, flow: float) -> None:
        if math.isfinite(flow):
            self._flow = (flow, self._clock.monotonic() + max(FLOW_LIFE, self._output_life))

    def reading(self) -> Reading:
        """What the hardware gave at the last tick, believed or not."""
        return self._reading

    def reload_calibration(self) -> None:
        self._io.reload_calibration()
        self._note("calibration", "A new calibration is in use.")
