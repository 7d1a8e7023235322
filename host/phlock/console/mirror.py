"""A copy of the end of a device's journal, so that each sample crosses the network once."""

import math
import threading
from typing import NamedTuple

import numpy as np

from phlock.client import Device
from phlock.console.trend import Rows, Trend, rows_of
from phlock_edge.errors import PhlockError
from phlock_edge.records import Event

MOST_SAMPLES = 200_000
_PATIENCE = 1.0  # seconds for which a page waits, before it is given what there is


class _Copy(NamedTuple):
    first: int  # the sequences that were asked for, which the journal may not all have had
    last: int
    rows: Rows
    events: list[Event]


class Mirror:
    def __init__(self, device: Device) -> None:
        self.problem: str | None = None  # why the last update failed
        self.filling = False  # older samples are on their way
        self._device = device
        self._copy = _Copy(0, -1, rows_of(()), [])
        self._fetching = threading.Lock()

    def update(self, seconds: float, sample_time: float) -> None:
        """In the background: a silent device must not hold up the threads that serve commands."""
        if self._fetching.acquire(blocking=False):
            count = min(math.ceil(seconds / sample_time), MOST_SAMPLES)
            thread = threading.Thread(target=self._fetch, args=(count,), daemon=True)
            thread.start()
            thread.join(_PATIENCE)

    def trend(self, seconds: float, sample_time: float) -> Trend | None:
        copy = self._copy
        return Trend(copy.rows, copy.events, sample_time, seconds) if len(copy.rows) else None

    def _fetch(self, count: int) -> None:
        try:
            last = self._device.status().sequence
            self._copy, self.problem = self._extended(max(last - count, 0), last), None
        except PhlockError as error:
            self.problem = str(error)
        finally:
            self.filling = False
            self._fetching.release()

    def _extended(self, first: int, last: int) -> _Copy:
        held = self._copy
        self.filling = not held.first <= first <= held.last
        if not first <= held.last <= last:  # long unwatched, or the device has a new journal
            return self._read(first, last)
        parts = self._read(first, held.first - 1), held, self._read(held.last + 1, last)
        oldest = max(min(first, held.first), last - MOST_SAMPLES)
        rows = np.concatenate([part.rows for part in parts])
        events = [event for part in parts for event in part.events if event.sequence >= oldest]
        return _Copy(oldest, last, rows[rows["sequence"] >= oldest], events)

    def _read(self, first: int, last: int) -> _Copy:
        device = self._device
        return _Copy(first, last, rows_of(device.samples(first, last)), device.events(first, last))
