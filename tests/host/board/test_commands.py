"""`phlock rig`, `phlock firmware` and `phlock-edge check`, run as a user would."""

import contextlib
import json
import os
import subprocess
import sys
import tty
from concurrent.futures import ThreadPoolExecutor

import pytest

from phlock.board.firmware import FILES, firmware_folder
from phlock.board.rig import Rig
from phlock.plants import PRESETS
from phlock_edge.daemon import LocalClient
from phlock_edge.drivers.board import encode_request
from phlock_edge.drivers.hardware import open_io
from phlock_edge.errors import InputError
from tests.support.broker import wait_until
from tests.support.io_board import ServedBoard, on_board, reading_where, tank_config, write_tank
from tests.support.micropython import MICROPYTHON

PHLOCK, EDGE = [sys.executable, "-m", "phlock"], [sys.executable, "-m", "phlock_edge"]


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def run(*command, typed=""):
    return subprocess.run(command, input=typed, capture_output=True, text=True, check=False)


def test_the_daemon_doses_the_rigs_tank_and_the_rig_tidies_up(tmp_path):
    link = tmp_path / "rig"
    config = write_tank(tmp_path, on_board(link))
    client = LocalClient(tmp_path / "tank1.state")
    with running(*PHLOCK, "rig", "--link", link, "--time-factor", "10") as rig:
        wait_until(link.exists)
        with running(*EDGE, "run", "--config", config):
            resting = wait_until(lambda: client.running() and client.status().measurement)
            assert 5.5 < resting < 8.6
            assert (
                run(*EDGE, "mode", "manual", "--output", "20", "--config", config).returncode == 0
            )
            wait_until(lambda: (client.status().measurement or 0) > resting + 1.5)
        rig.terminate()
        assert rig.wait(60) == 0
    assert not link.is_symlink()


def test_the_rig_passes_on_only_what_is_pumped_before_it_expires(tmp_path):
    class Recorder:
        def step(self, output):
            return 7.0

    link = tmp_path / "rig"
    link.symlink_to(tmp_path / "gone")  # as a killed rig leaves it
    with contextlib.closing(Rig(Recorder(), PRESETS["thesis"].config, link, time_factor=50)) as rig:
        rig.step()
        assert rig.output == 14
        port = os.open(link, os.O_WRONLY | os.O_NOCTTY)
        os.write(port, encode_request(1, "HELLO") + encode_request(2, "RUN 0 pwm 16384 200"))
        os.close(port)
        wait_until(lambda: rig.step() or 0 < rig.output < 6)
        wait_until(lambda: rig.step() or rig.output == 0)


def test_the_rig_follows_the_wiring_of_its_configuration(tmp_path):
    link, span = tmp_path / "rig", "volts = [0.5, 2.5]\nrange = [0, 50]"
    config = tank_config(
        tmp_path,
        f'{on_board(link)}temperature = 40\n[io.sensor]\ndriver = "board"\ngain = -2\n'
        f'[io.thermometer]\ndriver = "board"\nchannel = 1\n{span}\n'
        f'[io.flow]\ndriver = "board"\nchannel = 2\n{span}\n',
    )
    tank = PRESETS["thesis"].make(0)

    def read():
        with contextlib.closing(open_io(config, tmp_path)) as io:
            return reading_where(io, lambda r: r.flow and not r.sensor_fault)

    with contextlib.closing(Rig(tank, config, link)) as rig, ThreadPoolExecutor() as pool:
        outcome = pool.submit(read)
        wait_until(lambda: rig.step() or outcome.done())
    reading = outcome.result()
    assert (reading.temperature, reading.flow) == pytest.approx((40, tank.spec.flow))
    assert reading.value == pytest.approx(tank.ph, abs=0.05)


def test_the_rig_replaces_no_file_and_simulates_only_the_board(tmp_path):
    preset, link = PRESETS["thesis"], tmp_path / "notes"
    link.write_text("keep")
    with pytest.raises(InputError, match="exists already"):
        Rig(preset.make(0), preset.config, link)
    assert link.read_text() == "keep"
    config = tank_config(tmp_path, on_board(link) + '[io.sensor]\ndriver = "ads1115"')
    with pytest.raises(InputError, match="ads1115"):
        Rig(preset.make(0), config, tmp_path / "rig")


def test_check_doses_only_when_told_and_fails_without_the_board(tmp_path):
    config = write_tank(tmp_path, on_board(tmp_path / "board") + '[io.inhibit]\ndriver = "board"')
    with contextlib.closing(ServedBoard(tmp_path / "board")) as board:
        result = run(*EDGE, "check", "--config", config, "--json")
        steps = {step["step"]: step["result"] for step in json.loads(result.stdout)["steps"]}
        assert steps == {"sensor": "ok", "calibration": "warning", "inhibit": "ok", "pump": "ok"}
        assert (result.returncode, board.pins.turned) == (0, [0, 0])
        result = run(*EDGE, "check", "--config", config, "--pumps", typed="y\ny\n")
        assert "It ran and stopped" in result.stdout
        assert (board.pins.turned[0] > 0, board.pins.speeds) == (True, [0, 0])
    result = run(*EDGE, "check", "--config", config)
    assert (result.returncode, "no such device" in result.stdout) == (1, True)


def test_the_firmware_is_installed_through_micropythons_prompt(tmp_path):
    near, far = os.openpty()
    tty.setraw(far)
    with running(*MICROPYTHON, stdin=near, stdout=near, cwd=tmp_path):
        result = run(*PHLOCK, "firmware", "--port", os.ttyname(far))
    os.close(near)
    os.close(far)
    assert result.returncode == 0, result.stderr
    for name in FILES:
        assert (tmp_path / name).read_bytes() == (firmware_folder() / name).read_bytes()
