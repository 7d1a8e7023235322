"""What the daemon costs: memory, processor, disk writes and the timing of its ticks.

The real `phlock-edge run` drives `phlock rig` and talks to Mosquitto. Linux only.
"""

import math
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from benchmarks.broker import Mosquitto, wait_until
from benchmarks.figures import Figure
from phlock.client import Client
from phlock.demo.tank import PlantIo
from phlock_edge.commands import Push, SetMode
from phlock_edge.config import Config, load_config
from phlock_edge.config.tables import Journal
from phlock_edge.daemon import Daemon, LocalClient, PacedClock, state_folder
from phlock_edge.daemon.logbook import Logbook
from phlock_edge.daemon.recorder import FLUSH_SECONDS
from phlock_edge.loop import Loop
from phlock_edge.records import Mode, Reading, Sample, Timing
from phlock_edge.tuning import PidLaw, Tuning

DAY = 86_400
SECONDS_AT_1_HZ = 16
SECONDS_OF_JITTER = 12
CONFIG = """
name = "bench"
sample_time = {sample_time}
measurement = {{ setpoint = 7.0, range = [5.5, 8.6], trip = [4.0, 10.1] }}
output = {{ range = [0.0, 20.0], start = 14.0, safe = 0.0 }}
io = {{ driver = "board", port = "{folder}/board" }}
mqtt = {{ url = "{url}" }}
"""


class Lag:
    """A plant that costs next to nothing, so that the daemon is what is measured."""

    def __init__(self) -> None:
        self._value, self._noise = 7.0, random.Random(0)

    def step(self, output: float) -> float:
        self._value += 0.05 * (5.6 + 0.1 * output - self._value)
        return self._value + 0.02 * (self._noise.random() - 0.5)


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name)) as broker:
        folder = Path(name)
        yield from _at_1_hz(_config(folder / "slow", 1.0, broker.url))
        yield from _jitter(_config(folder / "fast", 0.02, broker.url), broker)
        yield from _tick_cost(_config(folder / "pure", 1.0, broker.url))
        yield from _million_ticks(_config(folder / "long", 1.0, broker.url))
        yield from _writes(folder / "writes")


def _config(folder: Path, sample_time: float, url: str) -> Config:
    folder.mkdir()
    (folder / "tank.toml").write_text(
        CONFIG.format(sample_time=sample_time, folder=folder, url=url)
    )
    return load_config(folder / "tank.toml")


def _take_control(config: Config) -> list[Push | SetMode]:
    tuning = Tuning(
        sample_time=config.sample_time,
        output_range=config.output.range,
        measurement_range=config.measurement.range,
        response_time=1000.0,
        law=PidLaw(gain=0.3, integral_time=30.0),
    )
    return [SetMode(Mode.MANUAL, config.output.start), Push(tuning), SetMode(Mode.AUTOMATIC)]


@contextmanager
def _process(folder: Path, *arguments: str) -> Iterator[int]:
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-m", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet) as process:
        try:
            yield process.pid
        finally:
            process.terminate()


@contextmanager
def _device(config: Config) -> Iterator[tuple[int, LocalClient]]:
    folder, local = state_folder(config).parent, LocalClient(state_folder(config))
    with _process(folder, "phlock", "rig", "--link", "board"):
        wait_until((folder / "board").exists)
        with _process(folder, "phlock_edge", "run") as pid:
            wait_until(lambda: local.running() and not local.status().advisories)
            for command in _take_control(config):
                if not (outcome := local.execute(command)).accepted:
                    raise RuntimeError(outcome.message)
                time.sleep(config.sample_time)
            yield pid, local


def _proc(pid: int | str, file: str, field: str) -> int:
    return int(re.findall(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/{file}").read_text())[0])


def _megabytes(pid: int | str) -> float:
    return _proc(pid, "status", "VmRSS") * 1024 / 1e6


def _cpu_seconds(pid: int) -> float:
    return time.clock_gettime((~pid << 3) | 2)  # what clock_getcpuclockid(3) gives on Linux


def _at_1_hz(config: Config) -> Iterator[Figure]:
    with _device(config) as (pid, _):
        before = _cpu_seconds(pid)
        time.sleep(SECONDS_AT_1_HZ)
        share, memory = (_cpu_seconds(pid) - before) / SECONDS_AT_1_HZ, _megabytes(pid)
    work = "at 1 Hz, with the I/O board and MQTT"
    yield Figure(f"Daemon memory {work}", f"{memory:.0f} MB", goal="under 50 MB", met=memory < 50)
    yield Figure(f"Daemon CPU {work}", f"{share:.2%} of a core", goal="under 1%", met=share < 0.01)


def _jitter(config: Config, broker: Mosquitto) -> Iterator[Figure]:
    def timing(meanwhile: Callable[[], object]) -> Timing:
        with _device(config) as (_, local):
            end = time.monotonic() + SECONDS_OF_JITTER
            while time.monotonic() < end:
                meanwhile()
            found = local.status().timing
        assert found is not None
        return found

    def upload_and_restart() -> None:
        with Client(broker.url, only=config.name, timeout=30) as client:
            device = client.device(config.name)
            device.next_status(0)
            if len(device.samples(0, DAY - 1)) != DAY:
                raise RuntimeError("the upload was not whole")
        broker.restart()

    with _device(config):
        pass  # a journal without a saved state beside it would latch a fault
    _fill(Logbook(state_folder(config), 1e9), DAY, DAY // 10)
    rest, busy = timing(lambda: time.sleep(0.5)), timing(upload_and_restart)
    yield Figure(
        "Tick jitter at 50 Hz, 99th percentile, while a day's log uploads and the broker restarts",
        f"{1e3 * busy.jitter_p99:.1f} ms, {busy.overruns} ticks missed",
        f"at rest: {1e3 * rest.jitter_p99:.1f} ms, {rest.overruns} missed",
        f"{busy.jitter_p99 / rest.jitter_p99:.1f} times",
        "under 5 ms",
        busy.jitter_p99 < 0.005,
    )


def _tick_cost(config: Config) -> Iterator[Figure]:
    loop, plant, count = Loop(config), Lag(), 50_000
    readings = [Reading(plant.step(config.output.start)) for _ in range(count)]
    loop.tick(-1.0, readings[0], _take_control(config))
    start = time.process_time()
    for now, reading in enumerate(readings):
        loop.tick(now, reading)
    seconds = (time.process_time() - start) / count
    yield Figure("One tick of the loop, with PID and every interlock", f"{1e6 * seconds:.0f} us")


def _million_ticks(config: Config) -> Iterator[Figure]:
    config = msgspec.structs.replace(config, journal=Journal(max_megabytes=8))
    clock = PacedClock(100)  # ticks with no pause between them would leave commands no turn
    with Daemon(config, PlantIo(Lag(), config.output.start), clock) as daemon:
        for command in _take_control(config):
            daemon.execute(command, 10)
        clock.speed = math.inf
        memory = []
        for ticks in (500_000, 1_500_000):
            while (status := daemon.status()).sequence < ticks:
                time.sleep(0.1)
            if status.mode is not Mode.AUTOMATIC or status.alarms:
                raise RuntimeError(status)
            memory.append(_megabytes("self"))
    growth = memory[1] - memory[0]
    work = "Daemon memory growth from tick 500,000 to 1,500,000"
    yield Figure(work, f"{growth:.1f} MB", goal="flat: under 2 MB", met=growth < 2)


def _writes(folder: Path) -> Iterator[Figure]:
    count, before = DAY // 10, _proc("self", "io", "wchar")
    _fill(Logbook(folder, 1e9), count, round(FLUSH_SECONDS))
    written = (_proc("self", "io", "wchar") - before) * DAY / count / 1e6
    kept = sum(file.stat().st_size for file in folder.iterdir()) * DAY / count / 1e6
    yield Figure("Journal at 1 Hz, each day", f"{written:.0f} MB written, {kept:.1f} MB kept")


def _fill(logbook: Logbook, count: int, batch: int) -> None:
    plant = Lag()
    for first in range(0, count, batch):
        samples = []
        for k in range(first, first + batch):
            ph = plant.step(14.0)
            samples.append(Sample(k, k + 1.8e9 + ph, ph, 7.0, 2 * ph, Mode.AUTOMATIC, True, 7 - ph))
        logbook.add(samples, ())
        logbook.flush()
    logbook.close()
