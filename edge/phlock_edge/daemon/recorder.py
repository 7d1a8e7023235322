"""The one thread that touches the disk, so that a stalled disk stalls nothing else."""

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import TypeVar

from phlock_edge.daemon.logbook import WAITING_EVENTS, WAITING_SAMPLES, Logbook
from phlock_edge.daemon.store import Store
from phlock_edge.errors import PhlockError
from phlock_edge.loop import SavedState
from phlock_edge.records import Alarm, Event, Sample
from phlock_edge.tuning import Tuning

T = TypeVar("T")
log = logging.getLogger(__name__)

FLUSH_SECONDS = 8.0  # with the write itself, under the 10 s of samples that a cut may lose
STALL_SECONDS = 30.0
WAITING_JOBS = 64


class Recorder:
    def __init__(self, folder: Path, journal_bytes: float) -> None:
        self.store = Store(folder)
        self.logbook = Logbook(folder, journal_bytes)
        self._folder = folder
        self._jobs: queue.Queue[Callable[[], None]] = queue.Queue(WAITING_JOBS)
        self._wake = threading.Event()
        self._news: deque[Event] = deque(maxlen=WAITING_EVENTS)
        self._wanted: SavedState | None = None
        self._saved: SavedState | None = None
        self._state_failure: str | None = None
        self._last_round = time.monotonic()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def start(self) -> None:
        self._last_round = time.monotonic()
        self._thread.start()

    def stop(self, timeout: float) -> None:
        self._stopping = True
        self._wake.set()
        self._thread.join(timeout)

    def record(
        self, samples: Sequence[Sample], events: Sequence[Event], state: SavedState | None
    ) -> None:
        """Take these to be written. It never waits. Only the newest state is written."""
        self.logbook.add(samples, events)
        self._news += events
        if state is not None:
            self._wanted = state
        if events or state is not None or self._crowded():
            self._wake.set()

    def call(self, work: Callable[[], T], timeout: float) -> T:
        """Do `work` on the disk's thread, once the state recorded so far has been dealt with."""
        if self._stopping:
            raise PhlockError("The daemon is stopping. Try again once it has restarted.")
        future: Future[T] = Future()

        def job() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    self._save_state()
                    future.set_result(work())
                except Exception as error:
                    future.set_exception(error)

        try:
            self._jobs.put_nowait(job)
            self._wake.set()
            return future.result(timeout)
        except (queue.Full, TimeoutError):
            future.cancel()
            raise PhlockError("The device's disk is not answering. Check its card.") from None
        except OSError as error:
            raise PhlockError(self._cannot_write(error.strerror or str(error))) from None

    def save_tuning(self, tuning: Tuning, timeout: float) -> None:
        def save() -> None:
            self.store.save_tuning(tuning, self._saved if self._saved is self._wanted else None)

        self.call(save, timeout)

    def await_state(self, timeout: float) -> None:
        """Return once the state recorded so far is on the disk, or raise PhlockError."""
        if failure := self.call(lambda: self._state_failure, timeout):
            raise PhlockError(self._cannot_write(failure))

    def alarms(self) -> tuple[Alarm, ...]:
        found = []
        failure = self._state_failure or self.logbook.failure
        if time.monotonic() - self._last_round > STALL_SECONDS:
            failure = "it is not answering"
        if failure:
            consequence = "Control goes on, but changes would not outlive a restart."
            found.append(Alarm("disk", f"{self._cannot_write(failure)} {consequence}"))
        if self.logbook.damage:
            found.append(Alarm("journal", self.logbook.damage))
        return tuple(found)

    def _cannot_write(self, cause: str) -> str:
        return f"The device cannot write to {self._folder}: {cause}. Check its disk and free space."

    def _crowded(self) -> bool:
        return self.logbook.waiting > WAITING_SAMPLES // 10 and self.logbook.failure is None

    def _run(self) -> None:
        due = time.monotonic()
        while not self._stopping:
            self._wake.wait(due - time.monotonic())
            self._wake.clear()
            self._last_round = now = time.monotonic()
            self._announce()
            self._save_state()
            if now >= due or self._crowded():
                due = now + FLUSH_SECONDS
                self.logbook.flush()
            for _ in range(self._jobs.qsize()):
                self._jobs.get()()
        self._announce()
        self._save_state()
        self.logbook.flush()
        self.logbook.close()

    def _save_state(self) -> None:
        wanted = self._wanted
        if wanted is not None and wanted is not self._saved:
            try:
                self.store.save(wanted)
                self._saved, self._state_failure = wanted, None
            except OSError as error:
                self._state_failure = error.strerror or str(error)

    def _announce(self) -> None:
        """Logging can block too, so it is done here and not in the tick."""
        while self._news:
            event = self._news.popleft()
            level = logging.WARNING if event.kind in ("alarm", "fault") else logging.INFO
            log.log(level, "%s: %s", event.kind, event.message)
