import math

import pytest

from phlock_edge.drivers import ezo, worker
from phlock_edge.drivers.device import ChannelError, DeviceError
from phlock_edge.drivers.settings import EzoPump, EzoSensor
from tests.support.broker import wait_until
from tests.support.ezo import EzoPh, EzoPmp, OnI2c, OnUart
from tests.support.io_board import reading_where
from tests.support.pi import Pi


@pytest.fixture
def uart(tmp_path, closing):
    return lambda board, **switches: closing(OnUart(board, tmp_path / board.kind, **switches))


def pump_on(wire, full_flow=50):
    return ezo.EzoPmp(EzoPump(port=str(wire.link), full_flow=full_flow, unit="ml/min"))


def test_only_a_whole_reading_inside_the_range_is_believed(uart, closing):
    wire = uart(EzoPh())
    probe = closing(ezo.EzoPh(EzoSensor(port=str(wire.link))))
    assert (wire.streaming, wire.board.celsius) == (False, 25)
    for text in ("0.000", "14.000", "nan", "inf", "6.00", "6000", "6.0\xff0", ""):
        wire.board.text = text
        with pytest.raises(ChannelError):
            probe.read(0)
    wire.board.text = "6.000"
    assert probe.read(0) == pytest.approx(59.16, abs=0.005)
    wire.say("*RS", "*RE")
    with pytest.raises(DeviceError, match="restarted"):
        probe.read(0)


def test_the_wrong_kind_of_board_is_refused(uart):
    with pytest.raises(DeviceError, match="calls itself"):
        pump_on(uart(EzoPh()))


@pytest.mark.parametrize(
    ("while_running", "ok_after_done"), [("replace", True), ("ignore", False), ("refuse", True)]
)
def test_the_pump_never_runs_faster_than_asked_however_it_takes_a_new_rate(
    uart, closing, while_running, ok_after_done
):
    board = EzoPmp(while_running)
    board.rate = 30.0  # a dose stored for power-on
    pump = closing(pump_on(uart(board, ok_after_done=ok_after_done)))
    assert board.rate == 0
    for speed, rate in [
        (0.5, 25),
        (0.8, 25 if while_running == "ignore" else 40),
        (0.1, 5),
        (0, 0),
    ]:
        pump.run(0, speed, 1)
        assert (board.rate, board.minutes) == (rate, 1)


def test_the_pumps_minute_is_renewed_and_a_start_or_stop_of_its_own_is_undone(
    uart, closing, monkeypatch
):
    board = EzoPmp()
    pump = closing(pump_on(uart(board)))
    monkeypatch.setattr(ezo.EzoPmp, "_INSPECTION", 0)
    for found, speed in [(30.0, 0), (0.0, 0.5), (0.0, 0.5)]:
        board.rate = found
        pump.run(0, speed, 1)
        assert board.rate == 50 * speed
    board.minutes = 0
    monkeypatch.setattr(ezo.EzoPmp, "_RENEWAL", 0)
    pump.run(0, 0.5, 1)
    assert board.minutes == 1


def test_a_rate_that_is_too_fast_and_a_dead_motor_supply_are_faults(uart, closing):
    wire = uart(EzoPmp())
    pump = closing(pump_on(wire, full_flow=100))
    with pytest.raises(DeviceError, match=r"refused DC,100\.00,1"):
        pump.run(0, 1, 1)
    pump.close()
    wire.board.supply = 0.0
    with pytest.raises(DeviceError, match="no power"):
        closing(pump_on(wire)).run(0, 0.1, 1)
    assert wire.board.rate == 0


def test_on_i2c_a_board_that_hangs_goes_stale_and_holds_up_nothing_else(start, monkeypatch):
    pi = Pi(monkeypatch)
    probe = pi.chips[0x63] = OnI2c(EzoPh())
    pump = pi.chips[0x67] = OnI2c(EzoPmp())
    probe.board.text, probe.top_bits = "9.560", True
    io = start(
        '[io.sensor]\ndriver = "ezo-ph"\n'
        '[io.pump]\ndriver = "ezo-pmp"\nfull_flow = 1.2\nunit = "l/h"\nstrength = 10'
    )
    assert reading_where(io, lambda r: r.raw).value == pytest.approx(9.56)
    monkeypatch.setattr(ezo, "_REPLY_LIMIT", math.inf)
    probe.gate.clear()
    io.write(6.0, valid_for=60)
    wait_until(lambda: pump.board.rate == 10)
    monkeypatch.setattr(worker, "STALE_AFTER", 0.5)
    reading = reading_where(io, lambda r: r.sensor_fault)
    assert "stopped answering" in reading.sensor_fault
    assert (math.isnan(reading.value), reading.raw) == (True, None)
    probe.gate.set()
    reading_where(io, lambda r: not r.sensor_fault)
    monkeypatch.undo()
    io.close()
    wait_until(lambda: pump.board.rate == 0)
