"""The disk stalls, fills, rots and loses its power."""

import os
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import msgspec
import pytest

from phlock_edge.commands import Acknowledge, Push, Rollback, SetMode, SetSetpoint
from phlock_edge.daemon import logbook, recorder
from phlock_edge.daemon.archive import open_archive
from phlock_edge.daemon.journal import FILE_NAME, Journal
from phlock_edge.records import Event, Mode, Sample
from tests.support.bench import FLOW, FLOW_TUNING, flow_tank, true_tuning
from tests.support.broker import wait_until
from tests.support.stepped import SteppedDaemon

GENTLER = true_tuning(flow_tank(), FLOW, 0.5)
SAMPLES = Path(__file__).parents[2] / "samples"


def rows(first, count):
    return [
        Sample(k, 1.8e9 + k, 7 + k / 7e6, 7.0, k / 3e5, Mode.AUTOMATIC, True, k / 9e5)
        for k in range(first, first + count)
    ]


def controlled(folder, ticks=50):
    with SteppedDaemon(folder) as daemon:
        daemon.do(Push(FLOW_TUNING), SetMode(Mode.AUTOMATIC))
        daemon.run(ticks)
    return daemon.folder


def test_a_stalled_disk_delays_no_tick_and_no_stop_and_swaps_in_no_tuning(tmp_path, monkeypatch):
    revived, stalled = threading.Event(), threading.Event()
    with SteppedDaemon(tmp_path) as daemon:
        daemon.do(Push(FLOW_TUNING), SetMode(Mode.AUTOMATIC))
        monkeypatch.setattr(os, "fsync", lambda _: (stalled.set(), revived.wait()))
        monkeypatch.setattr(recorder, "STALL_SECONDS", 0.0)
        try:
            assert "could not be stored" in daemon.execute(Push(GENTLER), 0.5).message
            wait_until(stalled.is_set)
            status = daemon.run(500)
            assert (status.tuning, daemon.alarms) == (FLOW_TUNING.id, ["disk"])
            assert status.measurement == pytest.approx(7.0, abs=0.1)
            outcome = daemon.execute(SetMode(Mode.OFF), 0.5)
            assert outcome.accepted and "not saved yet" in outcome.message
            wait_until(lambda: daemon.io.writes[-1] == 0.0)
        finally:
            revived.set()
        assert len(daemon.samples(0, 1000)) == 501


def test_rows_that_cannot_be_written_wait_in_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(logbook, "WAITING_SAMPLES", 100)
    book = logbook.Logbook(tmp_path, 1e6)
    book.add(rows(0, 10), ())
    book.flush()

    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "append", full)
        book.add(rows(10, 150), ())
        assert book.samples(0, 1000) == rows(0, 10) + rows(60, 100)
        assert "full" in book.failure
    assert book.samples(0, 1000) == rows(0, 10) + rows(60, 100)
    assert (book.failure, book.waiting) == (None, 0)
    book.close()


@pytest.mark.parametrize("offset", [0, 4096], ids=["header", "pages"])
def test_a_corrupt_journal_is_set_aside_and_control_goes_on(tmp_path, offset):
    folder = controlled(tmp_path)
    with (folder / FILE_NAME).open("r+b") as file:
        file.seek(offset)
        file.write(b"\xa5" * 8192)
    with SteppedDaemon(tmp_path) as daemon:
        status = daemon.run(10)
        assert (status.mode, daemon.alarms) == (Mode.AUTOMATIC, ["journal"])
        samples = daemon.samples(0, 100)
        assert len(samples) == 11 and samples[0].sequence > 50
        daemon.do(Acknowledge())
        assert (daemon.status().mode, daemon.alarms) == (Mode.AUTOMATIC, [])
    assert (folder / "journal.damaged").exists()


@pytest.mark.parametrize(("file", "code"), [("state.json", "state"), ("tunings/*.json", "tuning")])
@pytest.mark.parametrize(
    "harm", [lambda path: os.truncate(path, 100), Path.unlink], ids=["torn", "removed"]
)
def test_damaged_state_latches_a_fault(tmp_path, file, code, harm):
    [path] = controlled(tmp_path).glob(file)
    harm(path)
    for _ in range(2):
        with SteppedDaemon(tmp_path) as daemon:
            status = daemon.run(3)
            assert (status.mode, status.output, daemon.alarms) == (Mode.FAULT, 0.0, [code])


def test_a_cut_at_any_write_leaves_the_old_state_or_the_new(tmp_path, monkeypatch):
    def essence(daemon):
        status = daemon.status()
        return status.mode, status.setpoint, daemon.tuning(), len(daemon.history()), daemon.alarms

    def cut():
        """Copy the files as a power cut could leave them: one that is not synced is torn."""
        copy = tmp_path / f"cut{len(cuts)}"
        shutil.copytree(live, copy, ignore=shutil.ignore_patterns("*.sock", "journal.*"))
        for file in live.rglob("*.*"):
            if file.suffix in (".json", ".tmp") and file.stat().st_ino not in synced:
                os.truncate(copy / file.relative_to(live), file.stat().st_size // 2)
        cuts.append((copy, len(states) - 1))

    def fsync(descriptor):
        synced.discard(os.fstat(descriptor).st_ino)  # its number may have been used before
        cut()
        synced.add(os.fstat(descriptor).st_ino)
        cut()

    live, cuts, synced = tmp_path / "live", [], set()
    story = [
        Push(FLOW_TUNING),
        SetMode(Mode.AUTOMATIC),
        1500,
        SetSetpoint(6.5),
        Push(GENTLER),
        Rollback(),
    ]
    with monkeypatch.context() as patch, SteppedDaemon(live) as daemon:
        daemon.samples(0, 1)
        synced.add((daemon.folder / "state.json").stat().st_ino)
        states = [essence(daemon)]
        patch.setattr(os, "fsync", fsync)
        for step in story:
            daemon.run(step) if isinstance(step, int) else daemon.do(step)
            daemon.samples(0, 1)
            states.append(essence(daemon))

    assert len(cuts) > 30
    for copy, step in cuts:
        with SteppedDaemon(copy) as revived:
            assert essence(revived) in states[step : step + 2]
        assert not list(copy.rglob("*.tmp"))


def test_a_cut_within_a_journal_write_loses_that_batch_at_most(tmp_path):
    live, sizes = tmp_path / "live", []
    live.mkdir()
    with closing(Journal(live)) as journal:
        for batch in range(4):
            journal.append(rows(8 * batch, 8), [Event(8 * batch, 0.0, "mode", "A change.")])
            sizes.append((live / f"{FILE_NAME}-wal").stat().st_size)
        for size in range(sizes[0], sizes[-1] + 1, 1030):
            copy = shutil.copytree(
                live, tmp_path / str(size), ignore=shutil.ignore_patterns("*-shm")
            )
            os.truncate(copy / f"{FILE_NAME}-wal", size)
            whole = sum(end <= size for end in sizes)
            with closing(Journal(copy)) as revived:
                assert revived.samples(0, 100) == rows(0, 8 * whole)
                assert len(revived.events(0, 100)) == whole


def test_the_journal_keeps_the_newest_rows_within_its_size(tmp_path):
    book = logbook.Logbook(tmp_path, 1e6)
    for first in range(0, 60_000, 500):
        book.add(rows(first, 500), [Event(first, 0.0, "mode", "A change.")])
        book.flush()
    kept = book.samples(0, 60_000)
    assert kept == rows(60_000 - len(kept), len(kept)) and len(kept) > 12_000
    assert book.events(0, 1)[0].sequence >= kept[0].sequence
    book.close()
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 1.1e6


def test_events_that_share_a_sequence_are_all_read(tmp_path):
    config = msgspec.structs.replace(FLOW, state_dir=str(tmp_path))
    events = [Event(k // 1500, 0.0, "setpoint", str(k)) for k in range(4000)]
    (folder := tmp_path / "thesis.state").mkdir()
    with closing(Journal(folder)) as journal:
        journal.append(rows(0, 3), events)
    with open_archive(config, 1e9) as archive:
        assert list(archive.events()) == events


def test_a_state_folder_of_version_1_opens(tmp_path):
    folder = shutil.copytree(SAMPLES / "state-1", tmp_path / "thesis.state")
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript((folder / "journal.sql").read_text())
    with SteppedDaemon(tmp_path) as daemon:
        assert (daemon.status().mode, daemon.status().setpoint) == (Mode.AUTOMATIC, 6.5)
        assert daemon.alarms == [] and daemon.status().probation is not None
        assert [sample.sequence for sample in daemon.samples(0, 100)] == list(range(5))
