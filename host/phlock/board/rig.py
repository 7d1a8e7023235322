"""A simulated tank, wired to a virtual I/O board as its configuration says."""

import math
import time
from pathlib import Path

import msgspec

from phlock.board.virtual import VirtualBoard
from phlock.plants import Plant, Tank
from phlock_edge.calibration.electrode import IDEAL
from phlock_edge.config import Config
from phlock_edge.drivers.dosing import Dosing
from phlock_edge.drivers.settings import (
    ON_BOARD,
    BoardPump,
    BoardSensor,
    BoardTransmitter,
    IoSettings,
)
from phlock_edge.errors import InputError


class Rig:
    """The tank rests at `output.start` until the first dose, and then gets only what is pumped."""

    def __init__(self, plant: Plant, config: Config, link: Path, time_factor: float = 1.0) -> None:
        self._io = config.io or IoSettings(driver="board", port=str(link))
        for name, part in self._io.parts.items():
            if not isinstance(part, ON_BOARD):
                raise InputError(
                    f"The rig simulates the I/O board alone, and io.{name} is {part.driver}. "
                    'Give it driver = "board".'
                )
        planners = Dosing(msgspec.structs.replace(config, io=self._io)).pumps
        self._capacities = {
            pump.channel: planners[name].capacity
            for name, pump in self._io.pumps.items()
            if isinstance(pump, BoardPump)
        }
        self._plant = plant
        self._period = config.sample_time / time_factor
        self.output = config.output.start
        self.reading = plant.step(self.output)
        self._pumped = 0.0
        self._board = VirtualBoard(link)
        self._sampled = self._due = time.monotonic()
        self._present()

    def step(self) -> None:
        """Serve the port for one sample, and move the tank on."""
        self._due = max(self._due + self._period, time.monotonic() + self._period / 2)
        self._board.serve(self._due)
        turned, now = self._board.pins.turned, time.monotonic()
        pumped = sum(turned[channel] * capacity for channel, capacity in self._capacities.items())
        if any(turned):
            self.output = (pumped - self._pumped) / (now - self._sampled)
        self._pumped, self._sampled = pumped, now
        self.reading = self._plant.step(self.output)
        self._present()

    def close(self) -> None:
        self._board.close()

    def _present(self) -> None:
        io, pins = self._io, self._board.pins
        if isinstance(probe := io.probe, BoardSensor):
            millivolts = IDEAL.millivolts(self.reading, io.temperature)
            pins.volts[probe.channel] = probe.neutral_volts + probe.gain * millivolts / 1000
        plant = self._plant
        flow = plant.flow if isinstance(plant, Tank) else math.nan
        for part, value in ((io.thermometer, io.temperature), (io.flow, flow)):
            if isinstance(part, BoardTransmitter):
                share = (value - part.range[0]) / (part.range[1] - part.range[0])
                pins.volts[part.channel] = part.volts[0] + share * (part.volts[1] - part.volts[0])
        pins.contact_open = io.inhibit is not None and io.inhibit.when == "closed"
