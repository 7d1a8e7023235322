"""Experiment, upload, identify, tune and push over MQTT; then show what it was worth."""

import tempfile
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from phlock.client import Client, Device
from phlock.commission import run_experiment
from phlock.demo.broker import embedded_broker
from phlock.demo.tank import live_tank
from phlock.design import Trial, compare, design_linear_pid, design_tuning
from phlock.identify import identify
from phlock.logs import read_log
from phlock.plants import PRESETS
from phlock.report import write_report
from phlock.types import Progress
from phlock_edge.commands import Command, SetMode
from phlock_edge.config import Config
from phlock_edge.daemon import PacedClock
from phlock_edge.errors import PhlockError
from phlock_edge.experiments.plans import ExplorePlan
from phlock_edge.files import write_atomically
from phlock_edge.link.settings import MqttSettings
from phlock_edge.records import Mode

PRESET = "figueroa"
_SPEED = 1500  # tank seconds in a second
_CONFIG_TEXT = """\
name = "{c.name}"
sample_time = {c.sample_time}

[measurement]
setpoint = {c.measurement.setpoint}
range = [{c.measurement.range[0]}, {c.measurement.range[1]}]
trip = [{c.measurement.trip[0]}, {c.measurement.trip[1]}]

[output]
range = [{c.output.range[0]}, {c.output.range[1]}]
start = {c.output.start}
safe = {c.output.safe}

[commission]
max_duration = {c.commission.max_duration}
"""


def tell_story(folder: Path, progress: Progress) -> list[Trial]:
    """Leave every file of the story in `folder`, and return the closing comparison."""
    preset = PRESETS[PRESET]
    config = preset.config
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / "tank.toml", _CONFIG_TEXT.format(c=config).encode())

    def detail(message: str) -> None:
        progress(f"      {message}")

    clock = PacedClock(config.sample_time)  # slow, while the tank waits with its pump off
    with (
        embedded_broker() as url,
        tempfile.TemporaryDirectory() as state,
        live_tank(
            replace(config, state_dir=state, mqtt=MqttSettings(url=url)), preset.make(0), clock
        ),
        Client(url, timeout=30) as client,
    ):
        progress(f"[1/5] A broker on {url}, and a device on a simulated tank")
        detail(preset.summary)
        device = client.device(config.name)
        _order(device, SetMode(Mode.MANUAL, config.output.start))
        clock.speed = _SPEED

        progress(f"[2/5] Exploring the tank at {_SPEED} times real time, and uploading the log")
        detail(run_experiment(device, ExplorePlan(), folder / "log.csv", progress=detail).summary)
        clock.speed = _SPEED / 10

        progress("[3/5] Identifying and tuning")
        log = read_log(folder / "log.csv")
        model = identify(log, "tank")
        model.save(folder / "model.json")
        detail(f"A {model.structure} model of grade {model.evidence.grade}")
        tuning = design_tuning(model, config, "pid")
        tuning.save(folder / "tuning.json")

        progress("[4/5] Pushing the tuning")
        pushed = device.push(tuning)
        if not pushed.accepted:
            raise PhlockError(f"The device refused the tuning. {pushed.message}")
        detail(f"The device confirms tuning {pushed.tuning}")
        clock.speed = _SPEED
        detail(_control(device, config, 3 * tuning.response_time))

    progress("[5/5] Comparing with a linear PID, from the same search under the same limits")
    linear = design_linear_pid(model, config)
    linear.save(folder / "linear.json")
    tunings = {"nonlinear PID": tuning, "linear PID": linear}
    trials = compare(tunings, partial(preset.make, 1), config)
    write_report(
        folder / "report.html",
        title="phlock demo",
        log=log,
        model=model,
        tuning=tuning,
        comparison=trials,
    )
    return trials


def _order(device: Device, command: Command) -> None:
    if not (outcome := device.execute(command)).accepted:
        raise PhlockError(f"The demo's device refused a command. {outcome.message}")


def _control(device: Device, config: Config, seconds: float) -> str:
    _order(device, SetMode(Mode.AUTOMATIC))
    status = device.next_status(device.status().sequence + round(seconds / config.sample_time))
    return f"In {status.mode} mode it holds pH {status.measurement:.2f} for {status.setpoint:.2f}"
