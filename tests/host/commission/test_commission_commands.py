import json

import pytest

from phlock.design import compare
from phlock.identify import identify
from phlock.logs import read_log, read_samples
from phlock.model import Model
from phlock_edge import Tuning
from phlock_edge.commands import SetMode, StartExperiment
from phlock_edge.experiments.plans import ExplorePlan
from phlock_edge.records import Mode
from tests.support.broker import wait_until
from tests.support.command import phlock as run_command
from tests.support.experiments import THESIS
from tests.support.link_fixtures import PATIENT
from tests.support.tank import gentle_tuning

CONFIG = """
name = "tank1"
sample_time = 1.0
measurement = { setpoint = 7.0, range = [5.5, 8.6], trip = [4.0, 10.1] }
output = { range = [0.0, 20.0], start = 14.0, safe = 0.0 }
commission = { max_duration = 3000 }
"""
PLANTS = """
from phlock.plants import PRESETS

class Sound:
    def __init__(self):
        self.tank, self.steps = PRESETS["thesis"].make(0), 0
    def step(self, output):
        self.steps += 1
        return self.tank.step(self.pump(output))
    def pump(self, output):
        return output

class DeadPump(Sound):
    def pump(self, output):
        return 14.0

class DeadProbe(Sound):
    def step(self, output):
        return float("nan")

class Interrupted(Sound):
    error = KeyboardInterrupt
    def pump(self, output):
        if self.steps > 250:
            raise self.error
        return output

class Buggy(Interrupted):
    error = ZeroDivisionError
"""


@pytest.fixture
def phlock(tmp_path, monkeypatch):
    (tmp_path / "tank.toml").write_text(CONFIG)
    (tmp_path / "plants.py").write_text(PLANTS)
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        return run_command(tmp_path, *words.split(), "--timeout", PATIENT, status=status)

    return run


def test_commission_learns_a_users_simulator(phlock, tmp_path):
    words = "commission --config tank.toml --plant plants.py:Sound --controller pid --out a/b"
    result, out = json.loads(phlock(f"{words} --json").out), tmp_path / "a/b"
    assert Tuning.load(out / "tuning.json").id == result["tuning"]
    assert Model.load(out / "model.json").evidence.rmse < 0.02
    assert len(read_log(out / "log.csv").runs[0].output) == result["duration"] + 1
    assert "Commissioning of tank1" in (out / "report.html").read_text()


@pytest.mark.parametrize(
    ("plant", "status", "cause"),
    [
        ("DeadPump", 1, "the pump or the probe is dead"),
        ("DeadProbe", 1, "Check the probe"),
        ("Interrupted", 1, "interrupted. The mode is manual again"),
        ("Buggy", 2, "ZeroDivisionError"),
    ],
)
def test_a_failure_keeps_the_log_and_the_earlier_results(phlock, tmp_path, plant, status, cause):
    for name in ("log.csv", "tuning.json"):
        (tmp_path / name).write_text("earlier")
    words = f"commission --config tank.toml --plant plants.py:{plant} --out ."
    assert cause in phlock(words, status).err
    assert len(read_samples(tmp_path / "log.csv")) > 3
    assert (tmp_path / "log.1.csv").read_text() == "earlier"
    assert (tmp_path / "tuning.json").read_text() == "earlier"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("commission --config tank.toml --out o", "exactly one of"),
        ("commission --preset thesis --plant plants.py:Sound --out o", "exactly one of"),
        ("commission --plant plants.py:Sound --out o", "--config"),
        ("commission --preset thesis --push --out o", "live device"),
        ("commission --preset thesis --out tank.toml", "Choose another --out"),
        ("commission --preset thesis --speed nan --out o", "speed"),
        ("experiment gbn --preset thesis --low 13", "needs --high and --hold"),
        ("experiment step --preset thesis --level 14 --hold 3", "takes no --hold"),
        ("experiment step --preset thesis --level nan", "--level is out of range"),
        ("experiment step --preset thesis --level 21", "outside output.range"),
        ("experiment step --preset thesis --level 7 --target setpoint", "needs a tuning"),
    ],
)
def test_bad_input_is_refused_before_the_pump_moves(phlock, tmp_path, words, cause):
    assert cause in phlock(words, 2).err
    assert not list(tmp_path.rglob("log.csv"))


@pytest.mark.parametrize(
    ("words", "distinct"),
    [
        ("step --level 15 --duration 100", 1),
        ("gbn --low 13.5 --high 15 --hold 10 --duration 100", 2),
        ("staircase --low 13.5 --high 15 --hold 10", 5),
        ("random --low 13.5 --high 15 --hold 1 --duration 100", 100),
        ("relay --low 14.5 --high 16.5", 2),
    ],
)
def test_each_experiment_runs_by_name(phlock, tmp_path, words, distinct):
    result = json.loads(phlock(f"experiment {words} --preset thesis --json").out)
    *during, _ = read_samples(tmp_path / result["log"])
    assert len(during) == result["duration"]
    assert len({sample.output for sample in during}) == distinct


def test_a_simulated_setpoint_experiment_takes_a_tuning(phlock, tmp_path):
    gentle_tuning().save(tmp_path / "pi.json")
    phlock("experiment step --preset thesis --level 7.5 --target setpoint --tuning pi.json")
    assert read_samples(tmp_path / "log.csv")[-1].measurement == pytest.approx(7.5, abs=0.05)


def test_a_device_finishes_alone_and_is_tuned_only_when_asked(phlock, tmp_path, broker, tank):
    tank.daemon.execute(SetMode(Mode.MANUAL, 14.0), 60)
    tank.daemon.execute(StartExperiment(ExplorePlan()), 60)
    tank.clock.speed = 2000
    wait_until(lambda: tank.daemon.status().experiment.succeeded)
    tank.clock.speed = 20
    words = f"commission --config tank.toml --broker {broker.url} --controller pid --out o --resume"
    assert "phlock push tank1 o/tuning.json" in phlock(words).err
    assert tank.daemon.status().tuning is None
    phlock(f"{words} --push")
    status = tank.daemon.status()
    assert (status.mode, status.tuning) == (Mode.MANUAL, Tuning.load("o/tuning.json").id)


def test_ctrl_c_returns_a_live_device_to_its_mode(phlock, tmp_path, broker, tank, monkeypatch):
    def press_ctrl_c(*_):
        wait_until(lambda: tank.daemon.status().experiment.elapsed > 10)
        raise KeyboardInterrupt

    monkeypatch.setattr("phlock.client.Device.next_status", press_ctrl_c)
    tank.daemon.execute(SetMode(Mode.MANUAL, 13.0), 60)
    phlock(f"experiment step --level 15 --config tank.toml --broker {broker.url}", 1)
    wait_until(lambda: tank.daemon.status().output == 13.0)
    assert tank.daemon.status().mode is Mode.MANUAL
    assert read_samples(tmp_path / "log.csv")[10].output == 15


def test_a_device_with_other_limits_than_the_file_is_left_alone(phlock, tmp_path, broker, tank):
    (tmp_path / "tank.toml").write_text(CONFIG.replace("10.1", "9.5"))
    printed = phlock(f"commission --config tank.toml --broker {broker.url} --out o", 2)
    assert "in measurement" in printed.err
    assert tank.daemon.status().experiment is None


def test_the_relay_method_tunes_a_users_simulator(phlock):
    phlock("commission --method relay --config tank.toml --plant plants.py:Sound --out o")
    model = Model.load("o/model.json")
    assert (model.evidence.method, model.structure) == ("relay", "wiener")
    (trial,) = compare({"": Tuning.load("o/tuning.json")}, lambda: THESIS.make(1), THESIS.config)
    assert trial.error < 0.1


def test_a_designed_relay_test_on_a_live_device_can_be_identified(phlock, broker, tank):
    tank.daemon.execute(SetMode(Mode.MANUAL, 14.0), 60)
    tank.clock.speed = 1500
    levels = "--low 15 --high 16.5"
    phlock(f"experiment designed-relay {levels} --config tank.toml --broker {broker.url}")
    assert identify(read_log("log.csv"), method="relay").structure == "wiener"
