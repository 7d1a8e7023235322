"""What the tests of drivers share: a configuration, and a board to talk to."""

import threading
import time
from unittest import mock

from phlock.board.virtual import VirtualBoard
from phlock_edge.config import load_config
from tests.support.broker import wait_until

TANK = """\
name = "tank1"
sample_time = {sample_time}
[measurement]
setpoint = 7.0
range = [5.5, 8.6]
trip = [4.0, 10.1]
[output]
range = [{low}, 20.0]
start = 14.0
safe = 0.0
[io]
"""


def write_tank(folder, io, *, sample_time=0.1, low=0.0):
    """A tank.toml whose `[io]` table holds the text `io`."""
    path = folder / "tank.toml"
    path.write_text(TANK.format(sample_time=sample_time, low=low) + io)
    return path


def tank_config(folder, io, **changes):
    return load_config(write_tank(folder, io, **changes))


def on_board(link):
    return f'driver = "board"\nport = "{link}"\n'


def reading_where(io, condition):
    return wait_until(lambda: condition(reading := io.read()) and reading)


class ServedBoard:
    """A virtual board that answers from a thread, with the probe at pH 7."""

    def __init__(self, link):
        self.link = link
        self._board = VirtualBoard(link)
        self.pins = self._board.pins
        self.pins.volts[0] = 1.5
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def present(self, volts):
        """Set the probe's signal, and wait until the driver must have taken it up."""
        self.pins.volts[0] = volts
        with mock.patch.object(self.pins, "microvolts", wraps=self.pins.microvolts) as read:
            wait_until(lambda: read.call_count >= 2)

    def close(self):
        if not self._closing:
            self._closing = True
            self._thread.join()
            self._board.close()

    def _serve(self):
        while not self._closing:
            self._board.serve(time.monotonic() + 0.02)
