"""The board's driver, over a pseudo-terminal."""

import math
import os
import time

import pytest

from phlock.board import virtual
from phlock_edge.drivers import board as driver
from phlock_edge.drivers.device import DeviceError
from tests.support.broker import wait_until
from tests.support.io_board import ServedBoard, on_board, reading_where

RELAYS = """
changeover = 0
[io.base]
driver = "board"
signal = "switch"
min_on = 0.05
min_off = 0
[io.acid]
driver = "board"
signal = "switch"
channel = 1
"""


@pytest.fixture
def board(tmp_path, closing):
    return closing(ServedBoard(tmp_path / "board"))


def alter_replies(monkeypatch, change):
    class Os:
        def __getattr__(self, name):
            return getattr(os, name)

        def write(self, port, data):
            return os.write(port, change(data))

    monkeypatch.setattr(virtual, "os", Os())


def test_a_board_that_is_missing_at_the_start_is_found_later(tmp_path, start, closing):
    io = start(on_board(tmp_path / "board"))
    assert math.isnan(io.read().value)
    assert "no such device" in io.read().sensor_fault
    closing(ServedBoard(tmp_path / "board"))
    assert reading_where(io, lambda r: not r.sensor_fault).value == 7


def test_a_port_in_use_and_a_file_that_is_no_port_are_named_as_such(board, start, tmp_path):
    start(on_board(board.link))
    assert "another program" in start(on_board(board.link)).read().pump_fault
    (tmp_path / "notes").write_text("keep")
    assert "serial port" in start(on_board(tmp_path / "notes")).read().pump_fault
    assert (tmp_path / "notes").read_text() == "keep"


@pytest.mark.parametrize("volts", [0.0, 3.3, 5.0])
def test_an_amplifier_stuck_at_a_rail_is_never_a_ph(board, start, volts):
    io = start(on_board(board.link))
    board.pins.volts[0] = volts
    reading = reading_where(io, lambda r: r.value != 7)
    assert math.isnan(reading.value)
    assert "amplifier" in reading.sensor_fault


def test_garbled_replies_are_a_fault_until_they_clear(board, start, monkeypatch):
    io = start(on_board(board.link))
    monkeypatch.setattr(driver, "_REPLY_TIME", 0.05)
    alter_replies(
        monkeypatch, lambda data: data.replace(b"1500", b"1600").replace(b"K 1*", b"K 2*")
    )
    reading = reading_where(io, lambda r: r.value != 7)
    assert math.isnan(reading.value)
    assert "no sound reply" in reading.sensor_fault
    monkeypatch.undo()
    assert reading_where(io, lambda r: not r.sensor_fault).value == 7


def test_a_lost_reply_is_asked_for_again_and_stale_ones_are_skipped(board, closing, monkeypatch):
    device = closing(driver.Board(str(board.link), {}))
    replies = []

    def late_by_one(data):
        replies.append(data)
        return b"Traceback (most recent call last):\r\n\xff" + b"".join(replies[-2:-1])

    alter_replies(monkeypatch, late_by_one)
    assert device.read(0) == 1.5
    assert device.read(1) == 0


def test_firmware_of_another_version_is_refused(board, monkeypatch):
    monkeypatch.setattr(driver, "VERSION", 2)
    with pytest.raises(DeviceError, match=r"protocol 1.*phlock firmware"):
        driver.Board(str(board.link), {})


def test_a_run_longer_than_the_boards_limit_is_renewed(board, start, monkeypatch):
    monkeypatch.setattr(driver, "LONGEST_RUN", 100)
    monkeypatch.setattr("phlock_edge.drivers.worker.RENEWAL", 0.02)
    io = start(on_board(board.link), sample_time=60)
    io.write(20.0, valid_for=120)
    wait_until(lambda: board.pins.turned[0] > 0.3)
    io.write(0.0, valid_for=120)
    wait_until(lambda: board.pins.speeds[0] == 0)


def test_a_steady_pump_reports_its_delivery_only_when_it_falls_short(board, start):
    io = start(on_board(board.link) + '[io.pump]\ndriver = "board"\nfull_flow = 10')
    io.write(5.0, valid_for=60)
    reading_where(io, lambda r: r.delivered is None)
    io.write(15.0, valid_for=60)
    reading_where(io, lambda r: r.delivered == pytest.approx(10))


def test_pulses_of_both_reagents_are_metered_whatever_the_wall_clock_does(
    board, start, monkeypatch
):
    io = start(on_board(board.link) + RELAYS, sample_time=1, low=-10)
    steps = iter(range(10**9))
    monkeypatch.setattr(time, "time", lambda: 1e9 + 36000 * (-1) ** next(steps))
    base, acid = io.wiring.outlets["base"], io.wiring.outlets["acid"]
    io.write(4.0, valid_for=60)
    wait_until(lambda: base.total() and base.stopped)
    assert base.total() == pytest.approx(4.0)
    assert board.pins.turned[0] >= 0.2 - 1e-9
    assert io.read().delivered > 0
    io.write(-10.0, valid_for=60)  # the idle sample between two reagents
    assert (acid.total(), io.read().delivered) == (0, 0)
    io.write(-10.0, valid_for=60)
    wait_until(lambda: board.pins.speeds == [0, 1])
    reading_where(io, lambda r: r.delivered == pytest.approx(-10))


def test_one_reagent_waits_while_the_other_cannot_be_seen_to_have_stopped(board, start, tmp_path):
    acid = (
        f'[io.acid]\ndriver = "ezo-pmp"\nport = "{tmp_path}/gone"\nunit = "ml/min"\nfull_flow = 5'
    )
    io = start(on_board(board.link) + '[io.base]\ndriver = "board"\n' + acid, low=-5)
    io.write(10.0, valid_for=60)
    for _ in range(2):
        io.wiring.inputs["sensor"].wait_for_report(time.monotonic())
    assert board.pins.turned == [0, 0]
    assert "EZO-PMP" in io.read().pump_fault
