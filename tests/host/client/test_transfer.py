import gc
import random
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from phlock.client import Client
from phlock.client.transfer import Transfer
from phlock.logs import read_samples, write_samples
from phlock_edge import PhlockError
from phlock_edge.link import device as link
from phlock_edge.link.messages import Chunk
from phlock_edge.records import Mode, Sample
from tests.support.broker import Wire, wait_until
from tests.support.link_fixtures import PATIENT
from tests.support.tank import LiveTank

FLAT_OUT = 1e9


def run_to(tank, sequence):
    tank.clock.speed = FLAT_OUT
    assert tank.daemon.next_status(sequence, 150)
    tank.clock.speed = 50


def same_as_journal(path, journal):
    write_samples(path.with_name("journal.csv"), journal)
    return path.read_bytes() == path.with_name("journal.csv").read_bytes()


def test_kills_and_cuts_at_random_leave_exactly_the_journal(tmp_path, broker):
    last, log = 6500, tmp_path / "log.csv"
    with LiveTank(tmp_path, broker.url) as tank:
        run_to(tank, last)
        journal = tank.daemon.samples(0, last + 1)

    def start_daemon():
        command = [sys.executable, "-m", "tests.support.tank", tmp_path, broker.url]
        return subprocess.Popen(command, stdin=subprocess.PIPE, cwd=Path(__file__).parents[3])

    def kill_daemon():
        daemons[-1].kill()
        daemons[-1].communicate()

    def meddle(data):
        """Each fault strikes while a chunk is on its way, and takes a part of it."""
        with striking:
            if len(data) < 2000 or not faults or (calm and calm.pop()):
                return data
            faults.pop()()
        wire.cut()
        return data[: chance.randrange(len(data))]

    chance, striking, daemons = random.Random(3), threading.Lock(), [start_daemon()]
    faults = [broker.restart, lambda: (kill_daemon(), daemons.append(start_daemon())), tuple] * 2
    calm = [True, False] * 3
    chance.shuffle(faults)
    chance.shuffle(calm)
    try:
        with Wire(broker.port) as wire, Client(wire.url, timeout=PATIENT) as client:
            wire.downstream = meddle
            assert client.device("tank1").save_log(log, 0, last) == last + 1
    finally:
        kill_daemon()
    assert not faults
    assert same_as_journal(log, journal)
    assert not list(tmp_path.glob("*.part"))


def test_an_upload_resumes_and_a_damaged_chunk_is_fetched_again(
    tmp_path, tank, device, monkeypatch
):
    run_to(tank, 400)
    asked, damage, honest = [], {100: 1, 300: 3}, link._chunk

    def unreliable(read, first):
        asked.append(first)
        chunk = honest(read, first)
        if damage.get(first):
            damage[first] -= 1
            return Chunk(first=first, next=chunk.next, data=chunk.data[:-5] + b"?????")
        return chunk

    monkeypatch.setattr(link, "CHUNK_ROWS", 100)
    monkeypatch.setattr(link, "_chunk", unreliable)
    log = tmp_path / "log.csv"
    with pytest.raises(PhlockError, match="damaged"):
        device.save_log(log, 0, 399)
    assert not log.exists()
    asked.clear()
    assert device.save_log(log, 10, 399) == 390
    assert asked == [299, 300]
    assert same_as_journal(log, tank.daemon.samples(10, 390))


@pytest.mark.parametrize("spoil", ["torn", "garbage", "another journal", "earlier start"])
def test_a_spool_is_trusted_only_as_far_as_it_is_right(tmp_path, spoil):
    def journal(level):
        return [Sample(n, float(n), level, 7.0, 1.0, Mode.MANUAL, True) for n in range(50)]

    def copy(rows, first, last):
        def fetch(start):
            return Chunk.pack(start, min(start + 10, len(rows)), rows[start : start + 10])

        with path.open("r+b") as spool:
            transfer = Transfer(spool, fetch, first)
            list(transfer.run(last))
            return list(transfer.samples(last))

    path = tmp_path / "spool"
    path.touch()
    copy(journal(6.0 if spoil == "another journal" else 7.0), 5 * (spoil == "earlier start"), 30)
    if spoil in ("torn", "garbage"):
        path.write_bytes(path.read_bytes()[:-20] + b"\0\n" * (spoil == "garbage"))
    assert copy(journal(7.0), 0, 49) == journal(7.0)


def test_a_day_without_a_broker_loses_nothing_and_takes_no_memory(tmp_path, broker):
    def blocks_at(sequence):
        run_to(tank, sequence)
        tank.daemon.samples(10**9, 1)  # writes out what is waiting
        gc.collect()
        return sys.getallocatedblocks()

    with LiveTank(tmp_path, broker.url, preset="figueroa", status_interval=0.01) as tank:
        day = round(86400 / tank.config.sample_time)
        tank.wait_online()
        broker.kill()
        wait_until(lambda: tank.link.problem)
        early = blocks_at(day // 2)
        assert blocks_at(day) - early < day // 20  # a tenth of a block for each sample
        broker.start()
        with Client(broker.url, timeout=PATIENT) as client:
            client.device("tank1").save_log(tmp_path / "day.csv", 0, day)
    assert [sample.sequence for sample in read_samples(tmp_path / "day.csv")] == [*range(day + 1)]
