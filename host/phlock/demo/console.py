"""A console on a live simulated tank, which has been explored, tuned and run for some hours."""

import contextlib
import tempfile
from collections.abc import Iterator

from msgspec.structs import replace

from phlock.client import Client
from phlock.console.access import Access
from phlock.console.server import serve_console
from phlock.demo.broker import embedded_broker
from phlock.demo.tank import live_tank
from phlock.design import design_tuning
from phlock.identify import identify
from phlock.logs import log_from_samples
from phlock.plants import PRESETS
from phlock.types import Progress
from phlock_edge.commands import Command, Push, SetMode, SetSetpoint, StartExperiment
from phlock_edge.daemon import Daemon, PacedClock
from phlock_edge.errors import PhlockError
from phlock_edge.experiments.plans import ExplorePlan
from phlock_edge.link.settings import MqttSettings
from phlock_edge.records import Mode

NAME = "tank1"
TIME_FACTOR = 10
_PRESET = PRESETS["figueroa"]
_HURRIED = 3000  # the time factor while the history is made
_SETPOINTS = (7.0, 8.5, 6.0, 9.0, 7.5, 6.5, 7.0)
_LEG = 900.0  # seconds at each of them


@contextlib.contextmanager
def demo_console(progress: Progress) -> Iterator[str]:
    """Give the URL of the tank's page."""
    clock = PacedClock(TIME_FACTOR)
    with embedded_broker() as broker, tempfile.TemporaryDirectory() as state:
        config = replace(_PRESET.config, name=NAME, state_dir=state, mqtt=MqttSettings(url=broker))
        with (
            live_tank(config, _PRESET.make(0), clock) as daemon,
            Client(broker, timeout=30) as client,
        ):
            _make_history(daemon, clock, progress)
            client.device(NAME).config()  # waits until the broker knows it
            with serve_console(client, Access()) as url:
                yield f"{url}/devices/{NAME}"


def _make_history(daemon: Daemon, clock: PacedClock, progress: Progress) -> None:
    config = daemon.config

    def order(command: Command, seconds: float = 0.0) -> None:
        if not (outcome := daemon.execute(command, timeout=30)).accepted:
            raise PhlockError(f"The demo's device refused a command. {outcome.message}")
        daemon.next_status(daemon.status().sequence + round(seconds / config.sample_time), 60)

    progress(f"[1/3] Exploring a simulated tank. {_PRESET.summary}")
    order(SetMode(Mode.MANUAL, config.output.start))
    clock.speed = _HURRIED
    order(StartExperiment(ExplorePlan()))
    while (status := daemon.status()).mode is Mode.EXPERIMENT:
        daemon.next_status(status.sequence + 10, 60)
    clock.speed = TIME_FACTOR

    progress("[2/3] Giving it a cautious tuning, which leaves you something to improve")
    log = log_from_samples(daemon.samples(0, status.sequence), config.sample_time)
    order(Push(design_tuning(identify(log, "tank"), config, "pid", speed=0.0)))
    order(SetMode(Mode.AUTOMATIC))

    progress("[3/3] Running it through some setpoint changes")
    clock.speed = _HURRIED
    for setpoint in _SETPOINTS:
        order(SetSetpoint(setpoint), _LEG)
    clock.speed = TIME_FACTOR
