"""A real daemon and link on a simulated tank, in accelerated time."""

import sys
from contextlib import ExitStack
from pathlib import Path

import msgspec

from phlock.demo.tank import PlantIo
from phlock.plants import PRESETS
from phlock_edge.daemon import Daemon, PacedClock
from phlock_edge.link.device import Link
from phlock_edge.link.settings import MqttSettings
from phlock_edge.records import Reading
from phlock_edge.tuning import PidLaw, Tuning
from tests.support.broker import wait_until


def gentle_tuning(gain=0.3, **changes):
    """A plain PI that holds the thesis tank."""
    settings = {
        "sample_time": 1.0,
        "output_range": (0.0, 20.0),
        "measurement_range": (5.5, 8.6),
        "response_time": 200.0,
        "noise": 0.01,
        "law": PidLaw(gain=gain, integral_time=30.0),
    }
    return Tuning(**settings | changes)


class BreakableIo(PlantIo):
    sensor_fault = None  # set it to break the probe

    def read(self):
        reading = super().read()
        return Reading(sensor_fault=self.sensor_fault) if self.sensor_fault else reading


class LiveTank:
    """Use it in `with`. It starts off, with no tuning. Further keywords go in `[mqtt]`."""

    def __init__(self, folder, url, name="tank1", speed=50.0, preset="thesis", **mqtt):
        self.name, self.speed = name, speed
        self.config = msgspec.structs.replace(
            PRESETS[preset].config,
            name=name,
            state_dir=str(folder / f"{name}.state"),
            mqtt=MqttSettings(url=url, **mqtt),
        )
        self.io = BreakableIo(PRESETS[preset].make(1), self.config.output.start)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.clock = PacedClock(self.speed)  # its `speed` may be changed at any time
        with ExitStack() as stack:
            self.daemon = stack.enter_context(Daemon(self.config, self.io, self.clock))
            self.link = Link(self.daemon)
            self.link.start()
            stack.callback(self.link.stop)
            self._running = stack.pop_all()

    def wait_online(self):
        wait_until(lambda: self.link.connected)

    def notes(self, kind):
        """The messages of the journal's events of one kind."""
        return [event.message for event in self.daemon.events(0, 10_000) if event.kind == kind]

    def stop(self):
        self._running.close()

    def restart(self):
        self.stop()
        self.start()


if __name__ == "__main__":  # FOLDER URL: a tank in a process of its own, which can be killed
    with LiveTank(Path(sys.argv[1]), sys.argv[2]):
        sys.stdin.read()
