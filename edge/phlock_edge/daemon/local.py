"""A Unix socket in the state folder, so that a device can be run with no broker.

One line of JSON goes each way on a connection. The protocol is private to `phlock-edge`.
"""

import logging
import os
import socket
import socketserver
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Literal, Protocol, Self, TypeVar

import msgspec

from phlock_edge.commands import Command, Outcome
from phlock_edge.errors import PhlockError
from phlock_edge.port import DevicePort
from phlock_edge.records import Event, Reading, Sample, Status, TuningPeriod
from phlock_edge.schema import Record

T = TypeVar("T")
log = logging.getLogger(__name__)

SOCKET_NAME = "control.sock"
LONGEST_ADDRESS = 100  # bytes; sockaddr_un holds little more
REQUEST_LIMIT = 256 * 1024
ROW_LIMIT = 10_000
COMMAND_TIMEOUT = 10.0


class NotRunningError(PhlockError):
    pass


class LocalPort(DevicePort, Protocol):
    def reading(self) -> Reading: ...

    def reload_calibration(self) -> None: ...


class _Request(Record, frozen=True):
    ask: Literal["status", "reading", "history", "samples", "events", "execute", "calibration"]
    command: Command | None = None
    first: int = 0
    limit: Annotated[int, msgspec.Meta(ge=0, le=ROW_LIMIT)] = 0


class _Reply(msgspec.Struct):
    result: msgspec.Raw = msgspec.Raw(b"null")
    error: str | None = None


@contextmanager
def _address(folder: Path) -> Iterator[str]:
    """The socket's path, by way of a descriptor where it is too long to give whole."""
    path = folder / SOCKET_NAME
    if len(bytes(path)) <= LONGEST_ADDRESS:
        yield str(path)
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET_NAME}"
    finally:
        os.close(descriptor)


def _answer(port: LocalPort, request: _Request) -> object:
    match request.ask:
        case "status":
            return port.status()
        case "reading":
            return msgspec.msgpack.encode(port.reading())
        case "history":
            return port.history()
        case "samples":
            return port.samples(request.first, request.limit)
        case "events":
            return port.events(request.first, request.limit)
        case "execute" if request.command is not None:
            return port.execute(request.command, COMMAND_TIMEOUT)
        case "calibration":
            port.reload_calibration()
    return None


class LocalServer:
    """Serves while entered. Failing to is no reason to stop control, and shows as `problem`."""

    def __init__(self, port: LocalPort, folder: Path) -> None:
        self._port, self._folder = port, folder
        self._server: socketserver.ThreadingUnixStreamServer | None = None
        self.problem: str | None = None

    def __enter__(self) -> Self:
        port = self._port

        class Handler(socketserver.StreamRequestHandler):
            timeout = COMMAND_TIMEOUT

            def handle(self) -> None:
                with suppress(OSError):
                    try:
                        line = self.rfile.readline(REQUEST_LIMIT)
                        reply = {"result": _answer(port, msgspec.json.decode(line, type=_Request))}
                    except (PhlockError, msgspec.MsgspecError, ValueError, RecursionError) as error:
                        reply = {"error": str(error)}
                    self.wfile.write(msgspec.json.encode(reply) + b"\n")

        path = self._folder / SOCKET_NAME
        try:
            path.unlink(missing_ok=True)  # the device's lock is held, so it is a dead daemon's
            with _address(self._folder) as address:
                self._server = socketserver.ThreadingUnixStreamServer(address, Handler)
            path.chmod(0o660)
        except OSError as error:
            self.problem = f"Local commands cannot reach this daemon: {path}: {error}."
            log.warning("%s", self.problem)
        if self._server is not None:
            self._server.daemon_threads = True
            threading.Thread(target=self._serve, args=[self._server], daemon=True).start()
        return self

    def _serve(self, server: socketserver.ThreadingUnixStreamServer) -> None:
        with server:
            while self._server is not None:
                server.handle_request()

    def __exit__(self, *_: object) -> None:
        if self._server is not None:
            self._server = None
            LocalClient(self._folder).running()  # wakes the thread that waits for a connection
            with suppress(OSError):
                (self._folder / SOCKET_NAME).unlink()


class LocalClient:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def running(self) -> bool:
        try:
            self._connect().close()
        except NotRunningError:
            return False
        return True

    def status(self) -> Status:
        return self._ask(_Request("status"), Status)

    def reading(self) -> Reading:
        # Packed, since JSON cannot carry the NaN of a failed read.
        return msgspec.msgpack.decode(self._ask(_Request("reading"), bytes), type=Reading)

    def history(self) -> Sequence[TuningPeriod]:
        return self._ask(_Request("history"), list[TuningPeriod])

    def samples(self, first: int, limit: int) -> Sequence[Sample]:
        return self._ask(_Request("samples", first=first, limit=limit), list[Sample])

    def events(self, first: int, limit: int) -> Sequence[Event]:
        return self._ask(_Request("events", first=first, limit=limit), list[Event])

    def execute(self, command: Command) -> Outcome:
        return self._ask(_Request("execute", command), Outcome)

    def reload_calibration(self) -> None:
        self._ask(_Request("calibration"), object)

    def _connect(self) -> socket.socket:
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(2 * COMMAND_TIMEOUT)
        try:
            with _address(self._folder) as address:
                connection.connect(address)
        except OSError as error:
            connection.close()
            if isinstance(error, PermissionError):
                raise PhlockError(
                    f"You may not use {self._folder}. Run this as the daemon's user."
                ) from None
            raise NotRunningError(
                f"No daemon answers in {self._folder}. Start one with `phlock-edge run`, or check "
                "--config. If that folder is read-only or was removed, one may still be dosing: "
                "stop it with systemctl or Ctrl-C."
            ) from None
        return connection

    def _ask(self, request: _Request, schema: type[T]) -> T:
        try:
            with self._connect() as connection, connection.makefile("rb") as replies:
                connection.sendall(msgspec.json.encode(request) + b"\n")
                reply = msgspec.json.decode(replies.readline(), type=_Reply)
            if reply.error is not None:
                raise PhlockError(f"The daemon could not answer: {reply.error}")
            return msgspec.json.decode(reply.result, type=schema)
        except (OSError, msgspec.MsgspecError) as error:
            raise PhlockError(
                f"The daemon did not answer ({error}). Look at its log, and restart it."
            ) from None
