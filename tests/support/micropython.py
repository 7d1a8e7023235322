"""The real firmware under real MicroPython, behind a pseudo-terminal."""

import json
import os
import subprocess
import sys
import tty
from pathlib import Path

from phlock.board.firmware import firmware_folder
from phlock_edge.files import write_atomically
from tests.support.broker import wait_until

MICROPYTHON = [sys.executable, "-m", "micropython_unix", "-X", "heapsize=192k"]
SUPPORT = Path(__file__).parent


class Pico:
    """`world` is what surrounds the board; tests/support/pico/machine.py reads it."""

    def __init__(self, folder, **world):
        self.folder, self.link = folder, folder / "pico"
        self.world = {"adc": {"volts": [1.5, 0, 0, 0]}, "pico_volts": [0, 0, 0]}
        self.change(**world)
        self.plug_in()

    def plug_in(self):
        (self.folder / "events.jsonl").write_text("")
        near, self._far = os.openpty()
        tty.setraw(self._far)
        name = os.ttyname(self._far)
        paths = os.pathsep.join(map(str, (SUPPORT / "pico", SUPPORT, firmware_folder())))
        self.process = subprocess.Popen(
            [*MICROPYTHON, "-c", "import machine, main"],
            stdin=near,
            stdout=near,
            cwd=self.folder,
            env={**os.environ, "MICROPYPATH": paths},
        )
        os.close(near)
        wait_until(lambda: self.level("watchdog") or self.process.poll() is not None)
        self.link.symlink_to(name)

    def unplug(self):
        self.link.unlink()
        self.process.kill()
        self.process.wait()
        os.close(self._far)

    def change(self, **world):
        self.world.update(world)
        write_atomically(self.folder / "world.json", json.dumps(self.world).encode())

    def events(self, name=None):
        """(milliseconds, name, value), in order."""
        lines = (self.folder / "events.jsonl").read_text().split("\n")[:-1]
        return [event for event in map(json.loads, lines) if name in (None, event[1])]

    def level(self, name):
        events = self.events(name)
        return events[-1][2] if events else None

    def pulses(self, name):
        """The length of each finished pulse, in milliseconds."""
        times = [event[0] for event in self.events(name)[1:]]
        return [end - start for start, end in zip(times[::2], times[1::2], strict=False)]
