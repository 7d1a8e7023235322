"""Samples and events in SQLite, oldest dropped first."""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import msgspec

from phlock_edge.records import Event, Sample

Row = TypeVar("Row", Sample, Event)

FILE_NAME = "journal.sqlite"
VERSION = 1
TRIM_SHARE = 0.02  # of the limit, dropped at a time
ROW_BYTES = 64  # roughly
LARGEST = 2**63 - 1  # of SQLite's integers

_SCHEMA = f"""
BEGIN;
CREATE TABLE samples (
    sequence INTEGER PRIMARY KEY, time REAL NOT NULL, measurement REAL, setpoint REAL NOT NULL,
    output REAL NOT NULL, mode TEXT NOT NULL, valid INTEGER NOT NULL, raw REAL, flow REAL,
    delivered REAL
);
CREATE TABLE events (
    sequence INTEGER NOT NULL, time REAL NOT NULL, kind TEXT NOT NULL, message TEXT NOT NULL
);
CREATE INDEX events_by_sequence ON events (sequence);
PRAGMA user_version = {VERSION};
COMMIT;
"""


class DamagedJournalError(sqlite3.DatabaseError):
    """The file opens, but does not hold what a journal of this version holds."""


def is_damage(error: Exception) -> bool:
    """Whether the file is at fault, as opposed to the disk under it."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, DamagedJournalError) or code in (
        sqlite3.SQLITE_CORRUPT,
        sqlite3.SQLITE_NOTADB,
        sqlite3.SQLITE_ERROR,  # a table or column is missing
    )


def set_aside(folder: Path) -> Path:
    """Make way for a new journal, keeping the last damaged one."""
    kept = folder / "journal.damaged"
    for suffix in ("-wal", "-shm", ""):
        Path(f"{kept}{suffix}").unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            (folder / f"{FILE_NAME}{suffix}").replace(f"{kept}{suffix}")
    return kept


class Journal:
    """Raises sqlite3.Error. One thread may use it at a time."""

    def __init__(self, folder: Path) -> None:
        self._db = sqlite3.connect(folder / FILE_NAME, timeout=2.0, check_same_thread=False)
        try:
            self._prepare()
        except sqlite3.Error:
            self._db.close()
            raise

    def _prepare(self) -> None:
        version = self._pragma("user_version")
        if version not in (0, VERSION):
            raise DamagedJournalError(f"it has version {version}, not {VERSION}")
        self._db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -512;"
            "PRAGMA wal_autocheckpoint = 256; PRAGMA journal_size_limit = 2097152;"
        )
        if version == 0:
            self._db.executescript(_SCHEMA)

    def _pragma(self, name: str) -> int:
        return int(self._db.execute(f"PRAGMA {name}").fetchone()[0])

    def close(self) -> None:
        self._db.close()

    def append(self, samples: Sequence[Sample], events: Sequence[Event]) -> None:
        """One transaction, on the disk when this returns."""
        row = msgspec.structs.astuple
        with self._db:
            self._db.executemany(
                "INSERT OR REPLACE INTO samples VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                map(row, samples),
            )
            self._db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", map(row, events))

    def trim(self, limit: float) -> None:
        """Drop the oldest rows until those left take `limit` bytes at most."""
        rows = max(1, int(TRIM_SHARE * limit / ROW_BYTES))
        while self._size() > limit:
            with self._db:
                dropped = self._db.execute(
                    "DELETE FROM samples WHERE sequence IN "
                    "(SELECT sequence FROM samples ORDER BY sequence LIMIT ?)",
                    (rows,),
                ).rowcount
                dropped += self._db.execute(
                    "DELETE FROM events WHERE sequence < "
                    "(SELECT coalesce(min(sequence), 1e18) FROM samples)"
                ).rowcount
            if not dropped:
                return

    def _size(self) -> int:
        pages = self._pragma("page_count") - self._pragma("freelist_count")
        return pages * self._pragma("page_size")

    def last_sequence(self) -> int | None:
        last: int | None = self._db.execute("SELECT max(sequence) FROM samples").fetchone()[0]
        return last

    def samples(self, first: int, limit: int) -> list[Sample]:
        query = "SELECT * FROM samples WHERE sequence >= ? ORDER BY sequence LIMIT ?"
        return self._read(query, first, limit, Sample)

    def events(self, first: int, limit: int) -> list[Event]:
        query = "SELECT * FROM events WHERE sequence >= ? ORDER BY sequence, rowid LIMIT ?"
        return self._read(query, first, limit, Event)

    def _read(self, query: str, first: int, limit: int, schema: type[Row]) -> list[Row]:
        fields = schema.__struct_fields__
        bounds = (min(max(first, 0), LARGEST), min(max(limit, 0), LARGEST))
        try:
            # Row by row, since one long call into C would keep the tick from the interpreter.
            return [
                msgspec.convert(dict(zip(fields, row, strict=False)), schema, strict=False)
                for row in self._db.execute(query, bounds)
            ]
        except msgspec.ValidationError as error:
            raise DamagedJournalError(str(error)) from None
