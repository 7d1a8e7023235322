"""A bounded queue of requests, served at a bounded pace by a thread of its own."""

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Callable

import msgspec

from phlock_edge.errors import InputError, PhlockError
from phlock_edge.link.connection import Message
from phlock_edge.link.messages import SIZE_LIMIT, Header, Reply, parse

QUEUE_LIMIT = 16
_STOP_TIMEOUT = 3.0
_UNREADABLE = Header(id="")
_BUSY_REPLY_INTERVAL = 0.1  # a flood must not be answered with a flood

log = logging.getLogger(__name__)


class Desk:
    """Serves at most `rate` requests a second, and rests for as long as each one took the CPU."""

    def __init__(
        self, serve: Callable[[bytes], Reply], send: Callable[[str, Reply], None], rate: float
    ) -> None:
        self._serve = serve
        self._send = send
        self._interval = 1 / rate
        self._waiting = queue.Queue[bytes](QUEUE_LIMIT)
        self._next_busy_reply = 0.0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="phlock-desk", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Let the request in hand be answered, and drop the rest."""
        self._stopping.set()
        with contextlib.suppress(queue.Full):
            self._waiting.put_nowait(b"")
        if self._thread.is_alive():
            self._thread.join(_STOP_TIMEOUT)

    def receive(self, message: Message) -> None:
        if message.retained or not message.payload:
            return  # left at the broker at some unknown time; or somebody clearing such a one
        payload = message.payload[: SIZE_LIMIT + 1]  # enough to see that it is too long
        try:
            self._waiting.put_nowait(payload)
        except queue.Full:
            if time.monotonic() >= self._next_busy_reply:
                busy = "Too many requests are waiting. Send it again, and find what floods it."
                self._reply(payload, Reply(id=None, accepted=False, message=busy, busy=True))
                self._next_busy_reply = time.monotonic() + _BUSY_REPLY_INTERVAL

    def _run(self) -> None:
        while (payload := self._waiting.get()) and not self._stopping.is_set():
            began = time.thread_time()
            self._reply(payload, self._answer(payload))
            self._stopping.wait(max(self._interval, time.thread_time() - began))

    def _answer(self, payload: bytes) -> Reply:
        try:
            return self._serve(payload)
        except PhlockError as error:
            return Reply(id=None, accepted=False, message=str(error))
        except Exception:
            log.exception("A request failed")
            return Reply(id=None, accepted=False, message="The device failed. See its log.")

    def _reply(self, request: bytes, reply: Reply) -> None:
        try:
            header = parse(request, Header)
        except InputError:
            header = _UNREADABLE
        self._send(header.sender, msgspec.structs.replace(reply, id=header.id or None))
