"""A real Mosquitto on loopback, which a test can kill and start again."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=60.0):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


class Mosquitto:
    """Open to all, unless `settings` holds a whole configuration that listens on `port`."""

    def __init__(self, folder, port=None, settings=None):
        self.port = port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._log = Path(folder) / f"mosquitto-{self.port}.log"
        self._file = Path(folder) / f"mosquitto-{self.port}.conf"
        open_to_all = f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true"
        self._file.write_text(f"user {getpass.getuser()}\n{settings or open_to_all}\n")
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "these tests need Mosquitto: apt install mosquitto mosquitto-clients"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen([program, "-c", self._file], stdout=log, stderr=log)
        wait_until(self._listening)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.kill()
        self.start()

    def _listening(self):
        assert self.process.poll() is None, self._log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
