"""`phlock-edge` as a process, on a simulated board, with no broker."""

import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
import threading
from contextlib import closing, contextmanager

import pytest
from typer.testing import CliRunner

from phlock.board.rig import Rig
from phlock.logs import read_log
from phlock_edge.config import load_config
from phlock_edge.daemon import LocalClient, state_folder
from phlock_edge.daemon.journal import Journal
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.terminal import build_app
from tests.support.bench import flow_tank, plain_tuning
from tests.support.broker import wait_until
from tests.support.stepped import PATIENCE

APP = build_app("phlock_edge.cli.commands", ["init", "run", "control", "export"], "")


def edge(*arguments):
    return CliRunner().invoke(APP, arguments, catch_exceptions=False).stdout


def status():
    return json.loads(edge("status", "--json"))


def alarms():
    return [alarm["code"] for alarm in status()["alarms"]]


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edge("init")
    path = tmp_path / "tank.toml"
    text = path.read_text().replace("/dev/ttyACM0", str(tmp_path / "board"))
    path.write_text(text.replace("sample_time = 1.0", "sample_time = 0.2"))
    return load_config(path)


@pytest.fixture
def rig(config, tmp_path):
    def serve():
        while not done.is_set():
            rig.step()

    done = threading.Event()
    with closing(Rig(flow_tank(), config, tmp_path / "board")) as rig:
        thread = threading.Thread(target=serve)
        thread.start()
        yield rig
        done.set()
        thread.join()


@contextmanager
def running(config, prelude="pass", **options):
    script = f"{prelude}; from phlock_edge.cli import main; main()"
    with subprocess.Popen(
        [sys.executable, "-B", "-c", script, "run"], stderr=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            client = LocalClient(state_folder(config))
            wait_until(lambda: client.running() or process.poll() is not None)
            assert process.poll() is None, process.stderr.read()
            yield process
        finally:
            process.kill()


def test_a_device_is_operated_killed_and_restarted(config, rig, tmp_path):
    tuning = plain_tuning(config, 0.3)
    tuning.save("tuning.json")
    with running(config) as process:
        assert "mode is off" in edge("status")
        assert tuning.id in edge("push", "tuning.json")
        edge("mode", "manual", "--output", "14")
        wait_until(lambda: rig.output > 13 and status()["output"] == 14)
        edge("setpoint", "6.5")
        edge("mode", "automatic")
        with pytest.raises(InputError, match=r"outside measurement\.range"):
            edge("setpoint", "-1")
        with pytest.raises(PhlockError, match="already using"):
            edge("stop-pumps")
        with closing(Journal(state_folder(config))) as journal:
            wait_until(lambda: (journal.last_sequence() or 0) > 10)
        last = status()["sequence"]
        process.kill()

    assert edge("stop-pumps") == "The pumps are stopped.\n"
    edge("export", "--out", "log.csv")
    samples = sum(len(run.output) for run in read_log("log.csv").runs)
    assert samples >= last - 10 / config.sample_time and samples > 5
    assert "The setpoint is 6.5." in edge("events", "--since", "1h")

    with running(config) as process:
        found = status()
        assert (found["mode"], found["setpoint"], found["tuning"]) == ("automatic", 6.5, tuning.id)
        assert re.search(f"{tuning.id} .* running", edge("history"))
        assert edge("ack") == "No fault is latched.\n"
        with pytest.raises(InputError, match="no earlier"):
            edge("rollback")
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 0
    with pytest.raises(PhlockError, match="No daemon answers"):
        status()


def test_it_starts_and_says_so_with_no_board_no_broker_and_no_room(config, tmp_path):
    with (
        socket.socket() as closed_port,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        closed_port.bind(("127.0.0.1", 0))
        with (tmp_path / "tank.toml").open("a") as file:
            file.write(f'[mqtt]\nurl = "mqtt://127.0.0.1:{closed_port.getsockname()[1]}"\n')
        systemd.bind("notify")
        systemd.settimeout(PATIENCE)
        no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, -1))"
        with running(config, no_room, env=os.environ | {"NOTIFY_SOCKET": "notify"}) as process:
            assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", *[b"WATCHDOG=1"] * 2]
            wait_until(lambda: {"sensor", "disk"} <= set(alarms()))
            assert "127.0.0.1" in status()["advisories"][0]
            assert "not saved yet" in edge("setpoint", "6")

            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (-1, -1))
            assert "setpoint is 6." in edge("events")
            assert "disk" not in alarms()


def test_init_keeps_an_existing_file_and_its_options_are_all_valid(config, tmp_path):
    with pytest.raises(InputError, match="--force"):
        edge("init")
    with pytest.raises(InputError, match="cannot name"):
        edge("init", "--force", "--name", 'a"b')
    path = tmp_path / "tank.toml"
    path.write_text(re.sub(r"^#(?=\S)", "", path.read_text(), flags=re.MULTILINE))
    assert load_config(path).interlocks.dose_cap == 60000


def test_the_unit_runs_this_configuration_and_stops_the_pumps_afterwards(config, tmp_path):
    unit = dict(line.split("=", 1) for line in edge("service").splitlines() if "=" in line)
    assert unit["ExecStart"].endswith(f'run --config "{tmp_path}/tank.toml"')
    assert unit["ExecStopPost"].endswith(f'stop-pumps --config "{tmp_path}/tank.toml"')
    assert unit["ReadWritePaths"] == f'"{state_folder(config)}"'
    assert state_folder(config).is_dir()
