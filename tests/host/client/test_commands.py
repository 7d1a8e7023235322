import io
import json
import subprocess
import sys

import pytest

from phlock.client import retune
from phlock.logs import read_log, read_samples
from phlock.model import Model
from phlock_edge import Tuning
from phlock_edge.commands import Push, SetMode, StartExperiment
from phlock_edge.experiments.plans import StaircasePlan
from phlock_edge.records import Mode
from tests.support.broker import free_port, wait_until
from tests.support.command import phlock as run_command
from tests.support.link_fixtures import PATIENT
from tests.support.tank import LiveTank, gentle_tuning


@pytest.fixture
def phlock(broker, tmp_path, monkeypatch):
    """Runs a command line in `tmp_path`, checks its exit status, and gives what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PHLOCK_BROKER", broker.url)

    def run(line, status=0):
        patience = [] if "--timeout" in line or "--host" in line else ["--timeout", str(PATIENT)]
        out, err = run_command(tmp_path, *line.split(), *patience, status=status)
        return json.loads(out) if "--json" in line else out + err

    return run


def test_an_operator_looks_and_steers(phlock, tank):
    assert "The setpoint is 7.2." in phlock("setpoint tank1 7.2")
    assert "outside measurement.range" in phlock("setpoint tank1 12", status=1)
    assert "ordinary number" in phlock("setpoint tank1 nan", status=2)
    assert phlock("mode tank1 manual --output 14 --json")["accepted"]
    assert not phlock("mode tank1 automatic --json", status=1)["accepted"]
    assert "No fault" in phlock("ack tank1")
    status = phlock("status tank1 --json")
    assert (status["mode"], status["setpoint"], status["tuning"]) == ("manual", 7.2, None)
    assert {"measurement", "output", "alarms"} <= status.keys()
    assert "manual" in phlock("status tank1")
    assert phlock("devices").splitlines()[1].split()[:3] == ["tank1", "online", "manual"]
    assert phlock("watch tank1 --count 2").count("setpoint 7.2") == 2
    assert "The setpoint is 7.2." in phlock("logs tank1 --events")


def test_push_shows_changes_and_rollback_undoes_it(phlock, tank):
    old, new = gentle_tuning(0.3, response_time=20.0), gentle_tuning(0.4)
    old.save("old.json")
    new.save("new.json")
    gentle_tuning(sample_time=2.0).save("other.json")
    assert phlock("push tank1 old.json --json")["tuning"] == old.id
    phlock("mode tank1 manual --output 15.7")
    tank.clock.speed = 2000
    wait_until(lambda: tank.daemon.status().measurement > 6.5)
    phlock("mode tank1 automatic")
    wait_until(lambda: tank.daemon.status().probation is None)
    tank.clock.speed = 20

    assert "law.gain: 0.3 -> 0.4" in phlock("push tank1 new.json --dry-run")
    assert "sample time" in phlock("push tank1 other.json", status=1)
    assert "someone else" in phlock("push tank1 new.json --replaces none", status=1)
    assert "Cannot read" in phlock("push tank1 absent.json", status=2)
    assert phlock("status tank1 --json")["tuning"] == old.id
    assert "probation" in phlock("push tank1 new.json")
    assert phlock("status tank1 --json")["tuning"] == new.id
    phlock("rollback tank1")
    history = phlock("history tank1 --json")["history"]
    assert [period["tuning"] for period in history] == [old.id, new.id, old.id]
    assert "rolled back by command" in phlock("history tank1")


def test_a_push_to_all_reports_each_device(phlock, tmp_path, broker, tank):
    gentle_tuning().save("tuning.json")
    assert "--all" in phlock("push tuning.json", status=2)
    with LiveTank(tmp_path, broker.url, name="slow", preset="figueroa") as slow:
        slow.wait_online()
        phlock("status slow")
        result = phlock("push --all tuning.json --json", status=1)
        assert "FAILED" in phlock("push slow tank1 tuning.json", status=1)
    results = [(each["name"], each["accepted"]) for each in result["devices"]]
    assert results == [("slow", False), ("tank1", True)]


def test_silence_is_an_error_that_names_its_cause(phlock, tank, peer):
    gentle_tuning().save("tuning.json")
    tank.stop()
    wait_until(lambda: peer.payloads("/availability")[-1:] == [b"offline"])
    for command in ("status tank1", "push tank1 tuning.json", "logs tank1"):
        assert "tank1 is offline" in phlock(f"{command} --timeout 0.1", status=1)
    assert "knows no device tank9" in phlock("status tank9 --timeout 0.1", status=1)
    assert "offline" in phlock("devices")
    assert "refused" in phlock(f"devices --broker mqtt://127.0.0.1:{free_port()}", status=1)


def test_status_loads_no_numerical_library(broker, tank):
    arguments = ["status", "tank1", "--broker", broker.url, "--timeout", str(PATIENT)]
    command = [sys.executable, "-X", "importtime", "-m", "phlock", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "paho" in loaded
    assert not loaded & {"numpy", "scipy", "matplotlib", "cryptography", "amqtt"}


def test_an_uploaded_log_is_read_without_its_faulted_stretch(phlock, tank):
    tank.daemon.execute(SetMode(Mode.MANUAL, 14.0), PATIENT)
    tank.clock.speed = 2000
    for fault, samples in ((None, 100), ("Unplugged.", 60), (None, 100)):
        tank.io.sensor_fault = fault
        tank.daemon.next_status(tank.daemon.status().sequence + samples, PATIENT)
    tank.clock.speed = 1
    count = phlock("logs tank1 --json")["samples"]
    runs = read_log("tank1.csv").runs
    assert len(runs) >= 2
    assert sum(len(run.output) for run in runs) <= count - 60
    phlock("logs tank1 --since 1m --out minute.csv")
    assert 60 <= len(read_samples("minute.csv")) < count


def test_retune_beats_a_sluggish_tuning_and_pushes_only_on_confirmation(phlock, tank, monkeypatch):
    sluggish = gentle_tuning(0.02)
    for command in (Push(sluggish), SetMode(Mode.MANUAL, 15.7)):
        assert tank.daemon.execute(command, PATIENT).accepted
    tank.clock.speed = 2000
    wait_until(lambda: tank.daemon.status().measurement > 6.5)
    plan = StaircasePlan(low=13.5, high=17.2, levels=5, hold=100.0)
    assert tank.daemon.execute(StartExperiment(plan), PATIENT).accepted
    tank.clock.speed = 2000
    wait_until(lambda: tank.daemon.status().experiment.succeeded is not None)
    tank.clock.speed = 1

    monkeypatch.setattr(sys, "stdin", io.StringIO(""))
    declined = phlock("retune tank1 --since 20m --controller pid --json")
    errors = {name: trial["error"] for name, trial in declined["comparison"].items()}
    assert errors["proposed"] < 0.5 * errors["running"]
    assert (declined["pushed"], tank.daemon.status().tuning) == (False, sluggish.id)

    model = Model.load("tank1-retune/model.json")
    monkeypatch.setattr(retune, "learn", lambda *_: model)  # the slow step, which has been shown
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    assert "on probation" in phlock("retune tank1 --since 20m --controller pid --out second")
    assert tank.daemon.tuning() == Tuning.load("second/tuning.json")
    said = phlock("retune tank1 --since 20m --controller pid --speed 0 --yes")
    assert "no better" in said
    assert tank.daemon.tuning() == Tuning.load("second/tuning.json")


def test_the_broker_command_shows_no_secret(phlock, tmp_path):
    said = phlock("broker --out mqtt --host broker.lan --device tank1 --operator lab")
    assert "mosquitto.conf" in said
    password = (tmp_path / "mqtt/users/lab/password").read_text().strip()
    holders = [path for path in tmp_path.glob("mqtt/**/*") if path.is_file()]
    assert [path.name for path in holders if password in path.read_text()] == ["password"]
    assert password not in said
    assert "two roles" in phlock("broker --out a --host a --device x --viewer x", status=2)
