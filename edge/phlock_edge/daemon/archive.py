"""Read a device's journal: through its daemon if that is running, or else from the file."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Protocol

from phlock_edge.config import Config
from phlock_edge.daemon.folder import state_folder
from phlock_edge.daemon.journal import FILE_NAME, Journal
from phlock_edge.daemon.local import LocalClient
from phlock_edge.errors import PhlockError
from phlock_edge.records import Event, Sample

PAGE = 1000


class _Source(Protocol):
    def samples(self, first: int, limit: int) -> Sequence[Sample]: ...

    def events(self, first: int, limit: int) -> Sequence[Event]: ...


class Archive:
    """The rows from sequence `first` to the sample that was the newest when it was opened."""

    def __init__(self, source: _Source, first: int, last: int) -> None:
        self._source, self._first, self._last = source, first, last
        self.count = 0  # samples read

    def samples(self) -> Iterator[Sample]:
        first = self._first
        while first <= self._last and (
            page := self._source.samples(first, min(PAGE, self._last + 1 - first))
        ):
            self.count += len(page)
            yield from page
            first = page[-1].sequence + 1

    def events(self) -> Iterator[Event]:
        first, seen = self._first, 0  # events share sequences, so a page can end within one
        while len(page := self._source.events(first, seen + PAGE)) > seen:
            yield from page[seen:]
            first = page[-1].sequence
            seen = sum(event.sequence == first for event in page)


@contextmanager
def open_archive(config: Config, seconds: float) -> Iterator[Archive]:
    """The last `seconds` of the device's running time."""
    folder = state_folder(config)

    def archive(source: _Source, last: int) -> Archive:
        return Archive(source, last - int(min(seconds / config.sample_time, last)), last)

    if (client := LocalClient(folder)).running():
        yield archive(client, client.status().sequence)
        return
    if not (folder / FILE_NAME).is_file():
        raise PhlockError(f"There is no journal in {folder}. Run the daemon, or check --config.")
    try:
        with closing(Journal(folder)) as journal:
            yield archive(journal, journal.last_sequence() or 0)
    except sqlite3.Error as error:
        raise PhlockError(
            f"The journal in {folder} cannot be read: {error}. Check that you are the daemon's "
            "user; a damaged journal is set aside when the daemon next starts."
        ) from None
