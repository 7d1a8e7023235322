"""The devices on the Pi's own bus and pins."""

import math
import time

import pytest

from phlock_edge.drivers.ads1115 import Ads1115 as AdcDriver
from phlock_edge.drivers.device import ChannelError, DeviceError
from phlock_edge.drivers.hardware import stop_pumps
from phlock_edge.drivers.pins import Ds18b20
from phlock_edge.errors import PhlockError
from tests.support.broker import wait_until
from tests.support.i2c_chips import Ads1115, Mcp4725
from tests.support.io_board import reading_where, tank_config
from tests.support.pi import Pi

SENSOR = '[io.sensor]\ndriver = "ads1115"\n'
DAC = '[io.pump]\ndriver = "mcp4725"\nenable_pin = 17\n'
RELAY = '[io.pump]\ndriver = "gpio"\npin = 17\nactive_low = true\nmin_on = 0.1\nmin_off = 0\n'
ONE_WIRE = "72 01 4b 46 7f ff 0e 10 57 : crc=57 {}\n72 01 4b 46 7f ff 0e 10 57 t={}\n"


@pytest.fixture
def pi(monkeypatch):
    pi = Pi(monkeypatch)
    pi.adc = pi.chips[0x48] = Ads1115(time.monotonic)
    pi.dac = pi.chips[0x60] = Mcp4725(time.monotonic)
    pi.adc.volts[0] = 1.5
    return pi


def test_the_emulated_chips_give_the_bytes_of_their_data_sheets(pi):
    pi.adc.write(b"\x01")
    assert pi.adc.read(2) == b"\x85\x83"
    pi.adc.write(b"\x01\xc3\x83")
    wait_until(lambda: pi.adc.read(2)[0] & 0x80)
    pi.adc.write(b"\x00")
    assert pi.adc.read(2) == b"\x2e\xe0"
    assert pi.dac.read(5) == b"\xc0\x80\x00\x08\x00"


def test_the_adc_never_passes_off_an_old_or_void_result(pi, closing):
    adc = closing(AdcDriver(1, 0x48))
    pi.adc.volts[1:] = 2.0, -0.001, 4.2
    pi.adc.write(b"\x01\xd3\x83")  # a conversion that somebody left running
    assert [adc.read(channel) for channel in range(3)] == pytest.approx([1.5, 2.0, -0.001])
    with pytest.raises(ChannelError, match="end of its range"):
        adc.read(3)
    pi.adc.brown_out = True
    with pytest.raises(DeviceError, match="lost its settings"):
        adc.read(0)
    pi.adc.slowness = math.inf
    with pytest.raises(DeviceError, match="did not end"):
        adc.read(0)


def test_a_new_dac_is_zeroed_and_its_eeprom_written_once(pi, start):
    for _ in range(2):
        io = start(SENSOR + DAC)
        assert (pi.dac.code, pi.levels[17]) == (0, False)
        io.write(1000.0, valid_for=60)
        wait_until(lambda: pi.levels[17])
        assert (pi.dac.code, pi.dac.power_down) == (4095, 0)
        io.close()
        assert (pi.dac.code, pi.levels[17]) == (0, False)
    assert (pi.dac.stored, pi.dac.eeprom_writes) == (0, 1)


def test_an_output_that_is_not_renewed_expires(pi, start):
    io = start(SENSOR + DAC)
    wait_until(lambda: io.write(5.0, valid_for=0.2) or pi.dac.code == 1024)
    wait_until(lambda: pi.dac.code == 0 and not pi.levels[17])


@pytest.mark.parametrize("fault", ["unplugged", "deaf"])
def test_a_dac_out_of_control_is_cut_off_and_then_taken_back(pi, start, fault):
    io = start(SENSOR + DAC)
    io.write(10.0, valid_for=60)
    wait_until(lambda: pi.levels[17])
    pi.dac.deaf = True
    if fault == "unplugged":
        del pi.chips[0x60]
    io.write(5.0, valid_for=60)
    assert "MCP4725 on I2C bus 1" in reading_where(io, lambda r: r.pump_fault).pump_fault
    wait_until(lambda: not pi.levels[17])
    assert pi.dac.code == 2048
    io.write(0.0, valid_for=60)
    pi.chips[0x60], pi.dac.deaf = pi.dac, False
    reading_where(io, lambda r: not r.pump_fault)
    assert (pi.dac.code, pi.levels[17]) == (0, False)


def test_the_stop_hook_stops_what_a_dead_daemon_left_running(pi, tmp_path):
    config = tank_config(tmp_path, SENSOR + DAC)
    pi.dac.code, pi.levels[17] = 3000, True
    stop_pumps(config)
    assert (pi.dac.code, pi.levels[17]) == (0, False)
    pi.levels[17] = True
    del pi.chips[0x60]
    with pytest.raises(PhlockError, match=r"Could not confirm.*MCP4725"):
        stop_pumps(config)
    assert not pi.levels[17]


def test_a_relay_gives_one_pulse_a_write_and_reports_it(pi, start):
    io = start(SENSOR + RELAY, sample_time=1)
    assert pi.levels[17] is True  # active low
    io.write(20.0, valid_for=60)
    wait_until(lambda: pi.levels[17] is False)
    io.read()
    assert io.read().delivered == pytest.approx(20, rel=0.01)
    io.write(2.0, valid_for=60)
    wait_until(lambda: pi.levels[17] is True)
    reading_where(io, lambda r: r.delivered == 0)


def test_temperature_flow_and_inhibit(pi, start, tmp_path):
    thermometer = tmp_path / "w1_slave"
    thermometer.write_text(ONE_WIRE.format("YES", 50000))
    pi.adc.volts[:2] = 1.5 + 3 * 0.06412, 1.2  # one pH unit at 50 deg C
    pi.grounded.add(27)
    io = start(
        f'{SENSOR}{DAC}[io.thermometer]\ndriver = "ds18b20"\npath = "{thermometer}"\n'
        '[io.inhibit]\ndriver = "gpio"\npin = 27\n'
        '[io.flow]\ndriver = "ads1115"\nchannel = 1\nvolts = [0.4, 2.0]\nrange = [0, 30]\n'
    )
    reading = reading_where(io, lambda r: r.flow)
    assert (reading.value, reading.temperature, reading.flow) == pytest.approx(
        (6, 50, 15), abs=1e-3
    )
    assert not reading.inhibit
    pi.grounded.clear()
    pi.adc.volts[1] = 0.0  # a broken current loop
    assert reading_where(io, lambda r: r.inhibit and r.flow is None).sensor_fault is None


def test_an_inhibit_input_that_cannot_be_read_inhibits(pi, start):
    pi.claimed.add(27)
    reading = start(
        SENSOR + DAC + '[io.inhibit]\ndriver = "gpio"\npin = 27\nwhen = "closed"'
    ).read()
    assert reading.inhibit
    assert "pin 27" in reading.pump_fault


def test_without_its_thermometer_the_probe_is_not_trusted(pi, start, tmp_path):
    io = start(f'{SENSOR}{DAC}[io.thermometer]\ndriver = "ds18b20"\npath = "{tmp_path}/gone"')
    assert math.isnan(io.read().value)
    assert "DS18B20" in io.read().sensor_fault


@pytest.mark.parametrize(
    "text",
    [
        "",
        ONE_WIRE.format("NO", 23125),
        ONE_WIRE.format("YES", 85000),
        "00 " * 9 + ": crc=00 YES\n" + "00 " * 9 + "t=0\n",
    ],
)
def test_an_unsound_temperature_is_refused(tmp_path, text):
    (tmp_path / "w1_slave").write_text(text)
    with pytest.raises(ChannelError):
        Ds18b20(str(tmp_path / "w1_slave")).read(0)
