"""The journal, made to survive its disk: rows wait in memory until they can be written."""

import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from phlock_edge.daemon.journal import Journal, Row, is_damage, set_aside
from phlock_edge.records import Event, Sample

T = TypeVar("T")

WAITING_SAMPLES = 20_000  # then the oldest are lost
WAITING_EVENTS = 2_000


class Logbook:
    """`add` is for any thread and never waits on the disk. The rest is for the disk's thread."""

    def __init__(self, folder: Path, size_limit: float) -> None:
        self._folder, self._size_limit = folder, size_limit
        self._journal: Journal | None = None
        self._lock = threading.Lock()
        self._samples: deque[Sample] = deque(maxlen=WAITING_SAMPLES)
        self._events: deque[Event] = deque(maxlen=WAITING_EVENTS)
        self.failure: str | None = None  # why rows cannot be written now
        self.damage: str | None = None  # why a new journal was begun

    def add(self, samples: Sequence[Sample], events: Sequence[Event]) -> None:
        with self._lock:
            self._samples += samples
            self._events += events

    @property
    def waiting(self) -> int:
        return len(self._samples)

    def flush(self) -> None:
        with self._lock:
            samples, events = list(self._samples), list(self._events)
        if not samples and not events:
            return

        def write(journal: Journal) -> bool:
            journal.trim(self._size_limit)
            journal.append(samples, events)
            return True

        if self._attempt(write):
            self.failure = None
            with self._lock:
                _discard(self._samples, samples)
                _discard(self._events, events)

    def last_sequence(self) -> int | None:
        return self._attempt(Journal.last_sequence)

    def samples(self, first: int, limit: int) -> list[Sample]:
        return self._read(Journal.samples, self._samples, first, limit)

    def events(self, first: int, limit: int) -> list[Event]:
        return self._read(Journal.events, self._events, first, limit)

    def close(self) -> None:
        if self._journal is not None:
            journal, self._journal = self._journal, None
            journal.close()

    def _read(
        self,
        query: Callable[[Journal, int, int], list[Row]],
        waiting: deque[Row],
        first: int,
        limit: int,
    ) -> list[Row]:
        rows = self._attempt(lambda journal: query(journal, first, limit)) or []
        if len(rows) < limit:
            # Written first, so that no reader is given a row that a power cut could take back.
            self.flush()
            rows = self._attempt(lambda journal: query(journal, first, limit)) or []
        if len(rows) < limit and self.failure is not None:
            with self._lock:
                unwritten = list(waiting)
            rows += [row for row in unwritten if row.sequence >= first][: limit - len(rows)]
        return rows

    def _attempt(self, work: Callable[[Journal], T]) -> T | None:
        """None if it fails. The journal is then opened afresh for the next attempt."""
        try:
            try:
                return work(self._open())
            except sqlite3.Error as error:
                self.close()
                if not is_damage(error):
                    raise
                kept = set_aside(self._folder)
                self.damage = (
                    f"The journal was damaged ({error}), and a new one has begun. The old one is "
                    f"kept as {kept.name}. Check the disk and its power supply, then acknowledge."
                )
                return work(self._open())
        except (sqlite3.Error, OSError) as error:
            self.failure = str(error)
            return None

    def _open(self) -> Journal:
        if self._journal is None:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._journal = Journal(self._folder)
        return self._journal


def _discard(waiting: deque[Row], written: list[Row]) -> None:
    """Rows may have fallen off the front, and others arrived, during the write."""
    done = set(map(id, written))
    while waiting and id(waiting[0]) in done:
        waiting.popleft()
