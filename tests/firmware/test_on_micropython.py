"""The real firmware, under real MicroPython, against the real driver."""

import contextlib
import os
import random
import subprocess
import sys

import pytest

from phlock.board.firmware import FILES, firmware_folder
from phlock_edge.drivers.board import CONTACT, Board
from phlock_edge.drivers.device import ChannelError, DeviceError
from phlock_edge.drivers.hardware import open_io
from tests.support.broker import wait_until
from tests.support.io_board import on_board, reading_where, tank_config
from tests.support.micropython import Pico


@pytest.fixture
def start(tmp_path):
    with contextlib.ExitStack() as stack:

        def start(signal=None, **world):
            pico = Pico(tmp_path, **world)
            stack.callback(pico.unplug)
            if signal is None:
                return pico
            board = Board(str(pico.link), {0: signal, 1: "switch"})
            return pico, stack.enter_context(contextlib.closing(board))

        yield start


def test_boot_makes_every_output_safe_and_then_keeps_a_watchdog_fed(start):
    pico = start()
    levels = [pico.level(name) for name in ("GP10", "GP11", "PWM14", "PWM15", "DAC", "EEPROM")]
    assert levels == [0] * 6
    assert pico.events("DAC")[0][2] == 0x800
    assert pico.level("watchdog") == 2000
    wait_until(lambda: pico.level("fed"))


def test_the_service_jumper_leaves_the_prompt_with_outputs_safe_and_no_watchdog(start):
    pico = start(grounded=[22])
    assert pico.process.wait(60) == 0
    assert (pico.level("DAC"), pico.level("watchdog"), pico.level("reset")) == (0, None, None)


def test_inputs_and_their_faults(start):
    pico, board = start("pwm", adc={"volts": [1.5, 2.0325, -0.001, 5]}, pico_volts=[1, 2, 3.3])
    assert [board.read(channel) for channel in range(3)] == [1.5, 2.0325, -0.001]
    assert board.read(5) == pytest.approx(2, abs=0.002)
    for channel in (3, 6):
        with pytest.raises(ChannelError, match="end of its range"):
            board.read(channel)
    assert board.read(CONTACT) == 1
    pico.change(grounded=[16])
    assert board.read(CONTACT) == 0
    for fault in ({"unplugged": [0x48]}, {"unplugged": [], "adc": {"brown_out": True}}):
        pico.change(**fault)
        with pytest.raises(ChannelError, match="ADS1115"):
            board.read(0)
    pico.change(adc={"brown_out": False})
    assert board.read(0) == 1.5


@pytest.mark.parametrize(
    ("signal", "output", "level"), [("pwm", "PWM14", 16384), ("dac", "DAC", 1024)]
)
def test_an_output_expires_when_the_host_falls_silent(start, signal, output, level):
    pico, board = start(signal)
    board.run(0, 0.25, 0.2)
    wait_until(lambda: pico.pulses("GP10") and pico.level(output) == 0)
    assert pico.events(output)[-2][2] == level
    assert pico.pulses("GP10")[0] >= 200


def test_a_pulse_across_the_tick_wrap_is_neither_cut_short_nor_left_on(start):
    pico, board = start("switch", wrap_into_pulse=100)
    board.run(0, 1.0, 0.3)
    (length,) = wait_until(lambda: pico.pulses("GP10"))
    assert length >= 300
    assert pico.level("wrapped")


def test_a_lost_dac_is_reported_and_its_pump_cut_off(start):
    pico, board = start("dac")
    board.run(0, 1.0, 5)
    pico.change(unplugged=[0x62])
    with pytest.raises(ChannelError, match="MCP4725"):
        board.run(0, 0.5, 5)
    assert (pico.level("DAC"), pico.level("GP10")) == (4095, 0)


def test_an_exception_stops_the_pumps_and_resets(start):
    pico, board = start("dac")
    board.run(0, 1.0, 5)
    pico.change(crash=True)
    with pytest.raises((DeviceError, OSError)):
        board.read(4)
    wait_until(lambda: pico.level("reset"))
    assert [event[1:] for event in pico.events() if event[1] != "fed"][-3:] == [
        ["GP10", 0],
        ["DAC", 0],
        ["reset", 1],
    ]


def test_line_noise_starts_nothing_and_the_next_request_is_understood(start):
    pico, board = start("pwm")
    noise = random.Random(1).randbytes(2000) + b"\x03\x04>1 RUN 0 pwm 65535 5000*0000\n>2 RU"
    port = os.open(pico.link, os.O_WRONLY | os.O_NOCTTY)
    os.write(port, noise)
    os.close(port)
    assert board.read(0) == 1.5
    assert len(pico.events("GP10")) == 1


def test_the_whole_driver_doses_survives_unplugging_and_stops(start, tmp_path):
    pico = start(adc={"volts": [2.0325, 0, 0, 0]})
    with contextlib.closing(open_io(tank_config(tmp_path, on_board(pico.link)), tmp_path)) as io:
        assert reading_where(io, lambda r: r.raw).value == pytest.approx(4.0, abs=0.001)
        pico.unplug()
        assert str(pico.link) in reading_where(io, lambda r: r.sensor_fault).pump_fault
        pico.plug_in()
        reading_where(io, lambda r: not r.sensor_fault and not r.pump_fault)
        io.write(10.0, valid_for=60)
        wait_until(lambda: pico.level("PWM14") == 32768)
    assert (pico.level("PWM14"), pico.level("GP10")) == (0, 0)


@pytest.mark.parametrize("name", FILES)
def test_it_compiles_for_the_pico(name, tmp_path):
    command = ["-m", "mpy_cross", "-march=armv6m", "-o", tmp_path / "out.mpy"]
    subprocess.run([sys.executable, *command, firmware_folder() / name], check=True)
    assert (tmp_path / "out.mpy").stat().st_size > 0
