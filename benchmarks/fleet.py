"""200 real daemons with simulated tanks at 1 Hz, on one Mosquitto over loopback without TLS."""

import contextlib
import functools
import logging
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from multiprocessing.synchronize import Event
from pathlib import Path

import msgspec

from benchmarks.broker import Mosquitto
from benchmarks.figures import Figure, best_seconds
from phlock.client import Client, Device, PushResult
from phlock.demo.tank import PlantIo
from phlock.plants import PRESETS
from phlock_edge.daemon import Daemon
from phlock_edge.link.device import Link
from phlock_edge.link.settings import MqttSettings
from phlock_edge.tuning import PidLaw, Tuning

DEVICES, PROCESSES = 200, 8
SECONDS = 15
FLOOD, HUGE = 200_000, 100_000_000  # messages; bytes


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name)) as broker:
        folder, url = Path(name), broker.url
        with Client(url, timeout=30) as client:
            names = [f"tank{index}" for index in range(DEVICES)]
            with _devices(client, folder, url, names):
                yield from _telemetry(client, broker.process.pid)
                yield _push(client, names)
                yield _status_command(url)
            with _devices(client, folder, url, ["target", "spared"], sample_time=0.05):
                yield _flood(client.device("target"), client.device("spared"), broker.port)


@contextlib.contextmanager
def _devices(
    client: Client, folder: Path, url: str, names: list[str], sample_time: float = 1.0
) -> Iterator[None]:
    context = multiprocessing.get_context("spawn")
    finished = context.Event()
    workers = [
        context.Process(target=_serve, args=(folder, url, share, sample_time, finished))
        for index in range(PROCESSES)
        if (share := names[index::PROCESSES])
    ]
    for worker in workers:
        worker.start()
    try:
        for name in names:
            client.device(name).next_status(0)
        yield
    finally:
        finished.set()
        for worker in workers:
            worker.join()


def _serve(folder: Path, url: str, names: list[str], sample_time: float, finished: Event) -> None:
    logging.disable(logging.WARNING)  # the tanks are off, and drift to their alarms
    preset = PRESETS["thesis"]
    with contextlib.ExitStack() as stack:
        for seed, name in enumerate(names):
            config = msgspec.structs.replace(
                preset.config,
                name=name,
                sample_time=sample_time,
                state_dir=str(folder / name),
                mqtt=MqttSettings(url=url),
            )
            io = PlantIo(preset.make(seed), config.output.start)
            link = Link(stack.enter_context(Daemon(config, io)))
            link.start()
            stack.callback(link.stop)
        finished.wait()


def _cpu_seconds(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _telemetry(client: Client, broker: int) -> Iterator[Figure]:
    heard: dict[str, set[int]] = {}
    delays = []
    began, host_cpu, broker_cpu = time.time(), time.process_time(), _cpu_seconds(broker)
    for state in client.watch():
        if state.status is not None and state.status.time > began:
            heard.setdefault(state.name, set()).add(state.status.sequence)
            delays.append(time.time() - state.status.time)
        if time.time() - began > SECONDS:
            break
    host_cpu, broker_cpu = time.process_time() - host_cpu, _cpu_seconds(broker) - broker_cpu
    sent = sum(max(sequences) - min(sequences) + 1 for sequences in heard.values())
    received = sum(map(len, heard.values()))
    yield Figure(
        f"Statuses that reach one client in {SECONDS} s",
        f"{received} of {sent}, from {len(heard)} devices",
        goal="all",
        met=received == sent and len(heard) == DEVICES,
    )
    centiles = statistics.quantiles(delays, n=100)
    yield Figure(
        "From a tick to the client, median and 99 %",
        f"{1e3 * centiles[49]:.1f} ms, {1e3 * centiles[98]:.0f} ms",
    )
    yield Figure(
        "Share of a core to follow them all",
        f"{100 * host_cpu / SECONDS:.1f} %",
        f"Mosquitto: {100 * broker_cpu / SECONDS:.1f} %",
    )


def _push(client: Client, names: list[str]) -> Figure:
    def seconds_and_confirmed(gain: float, groups: list[list[str]]) -> tuple[float, int]:
        tuning = Tuning(
            sample_time=1.0,
            output_range=(0.0, 20.0),
            measurement_range=(5.5, 8.6),
            response_time=200.0,
            law=PidLaw(gain=gain, integral_time=30.0),
        )
        push, began = functools.partial(Device.push, tuning=tuning), time.monotonic()
        results = [result for group in groups for result in client.each(group, push).values()]
        confirmed = sum(isinstance(result, PushResult) and result.accepted for result in results)
        return time.monotonic() - began, confirmed

    in_turn, _ = seconds_and_confirmed(0.3, [[name] for name in names])
    together, confirmed = seconds_and_confirmed(0.4, [names])
    return Figure(
        "Push to all, each stored and confirmed",
        f"{confirmed} in {together:.1f} s",
        f"one by one: {in_turn:.1f} s",
        f"{in_turn / together:.1f} times faster",
        f"all {DEVICES}",
        confirmed == DEVICES,
    )


def _status_command(url: str) -> Figure:
    command = [sys.executable, "-m", "phlock", "status", "tank0", "--broker", url]
    seconds = best_seconds(lambda: subprocess.run(command, check=True, capture_output=True))
    return Figure("`phlock status`, start to exit", f"{seconds:.2f} s", goal="1 s", met=seconds < 1)


def _flood(device: Device, spared: Device, port: int) -> Figure:
    def send(option: str, data: bytes) -> None:
        topic = f"phlock/{device.name}/command"
        command = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(port), "-t", topic, option]
        subprocess.run(command, input=data, check=True)

    send("-s", b"[" * HUGE)
    send("-l", (b"[" * 100 + b"\n") * FLOOD)
    time.sleep(5)
    loud, quiet = device.status().timing, spared.status().timing
    assert quiet is not None and loud is not None
    return Figure(
        f"Latest tick at 20 Hz, under {FLOOD:,} bad commands and one of {HUGE // 10**6} MB",
        f"{1e3 * loud.jitter_max:.0f} ms late, {loud.overruns} missed",
        f"a device left alone: {1e3 * quiet.jitter_max:.0f} ms late, {quiet.overruns} missed",
        goal="none missed",
        met=loud.overruns == 0,
    )
