"""The real daemon and MQTT link, wired to a simulated plant in accelerated time."""

import contextlib
from collections.abc import Iterator

from phlock.plants import Plant
from phlock_edge.config import Config
from phlock_edge.daemon import Daemon, PacedClock
from phlock_edge.link.device import Link
from phlock_edge.records import Reading


class PlantIo:
    """Each read lets one sample of the plant's time pass."""

    def __init__(self, plant: Plant, output: float) -> None:
        self.plant, self.output = plant, output

    def read(self) -> Reading:
        return Reading(self.plant.step(self.output))

    def write(self, output: float, valid_for: float) -> None:
        self.output = output

    def reload_calibration(self) -> None:
        """A plant's readings need none."""

    def close(self) -> None:
        """There is no device to release."""


@contextlib.contextmanager
def live_tank(config: Config, plant: Plant, clock: PacedClock) -> Iterator[Daemon]:
    """`config` names the broker and the state directory."""
    with Daemon(config, PlantIo(plant, config.output.start), clock) as daemon:
        link = Link(daemon)
        link.start()
        try:
            yield daemon
        finally:
            link.stop()
