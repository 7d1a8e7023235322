"""A real Mosquitto on loopback, which a test can kill and start again, and ways to meddle."""

import contextlib
import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion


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


class Peer:
    """Another party on the broker, made of paho alone, which keeps all that it hears."""

    def __init__(self, port, *patterns, credentials=None):
        self.heard = []
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if credentials is not None:
            client.tls_set(credentials / "ca.crt")
            client.username_pw_set(credentials.name, (credentials / "password").read_text().strip())
        subscribed = threading.Event()
        client.on_message = lambda _c, _u, message: self.heard.append(message)
        client.on_subscribe = lambda *_: subscribed.set()
        client.connect("127.0.0.1", port)
        client.subscribe([(pattern, 0) for pattern in patterns or ["nothing"]])
        client.loop_start()
        assert subscribed.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, retain=False, wait=True):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        sent = self._client.publish(topic, payload, qos=int(wait), retain=retain)
        if wait:
            sent.wait_for_publish(60)

    def payloads(self, ending):
        return [message.payload for message in list(self.heard) if message.topic.endswith(ending)]

    def ask(self, topic, payload):
        """The next reply to an anonymous sender."""
        count = len(self.payloads("/reply/anonymous"))
        self.publish(topic, payload)
        return json.loads(wait_until(lambda: self.payloads("/reply/anonymous")[count:])[0])


class Wire:
    """A TCP relay to a local port, which can be cut, held up, or made to lose or alter bytes."""

    def __init__(self, port):
        self._target = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self._ends = []
        self.flowing = threading.Event()  # clear it to hold up what the broker sends
        self.flowing.set()
        self.upstream = self.downstream = lambda data: data  # None cuts the connection

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.flowing.set()
        self.cut()

    def cut(self):
        while self._ends:
            with contextlib.suppress(OSError):
                self._ends.pop().shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._relay, args=(near,), daemon=True).start()

    def _relay(self, near):
        with near, socket.socket() as far:
            if far.connect_ex(("127.0.0.1", self._target)) == 0:
                self._ends += near, far
                back = threading.Thread(target=self._pump, args=(far, near, True), daemon=True)
                back.start()
                self._pump(near, far, False)
                back.join()

    def _pump(self, source, sink, from_broker):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 18):
                if from_broker:
                    self.flowing.wait()
                if (data := (self.downstream if from_broker else self.upstream)(data)) is None:
                    break
                sink.sendall(data)
        for end in (source, sink):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
