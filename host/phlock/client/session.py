"""Requests and their replies, over a connection that may drop at any moment."""

import contextlib
import queue
import secrets
import threading
import time

import msgspec

from phlock.client.fleet import Fleet
from phlock_edge.describe import printable
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.link.connection import Connection, Handler, Message
from phlock_edge.link.messages import VERSION, Header, Reply, parse
from phlock_edge.link.settings import MqttSettings
from phlock_edge.link.topics import Channel, topic

_RESEND_INTERVAL = 1.0
_LOOKUP_TIMEOUT = 20.0  # every other step of connecting has a timeout of its own


class SilenceError(PhlockError):
    """No answer came in time."""


class Session:
    def __init__(self, settings: MqttSettings, only: str | None) -> None:
        self.fleet = Fleet()
        self.sender = secrets.token_hex(8)
        self._prefix = settings.prefix
        self._waiting: dict[tuple[str, str | None], queue.SimpleQueue[Reply]] = {}
        self._attempted = threading.Event()
        handlers: dict[str, Handler] = {
            topic(self._prefix, only or "+", channel): self.fleet.receive
            for channel in (Channel.AVAILABILITY, Channel.LIMITS, Channel.STATUS)
        }
        handlers[topic(self._prefix, only or "+", Channel.REPLY, self.sender)] = self._take_reply
        self.connection = Connection(settings, handlers, self._on_change)

    def open(self) -> None:
        self.connection.start()
        self._attempted.wait(_LOOKUP_TIMEOUT)
        if not self.connection.connected:
            problem = self.connection.problem
            self.connection.stop()
            raise PhlockError(problem or "The broker was not found in time. Check its name.")

    def new_id(self) -> str:
        # Not to be guessed, or a viewer's query could draw the reply that a command waits for.
        return secrets.token_hex(8)

    def ask(self, name: str, channel: Channel, request: Header, timeout: float) -> Reply:
        """Repeat `request` until it is answered. That is safe: a device applies an id once."""
        deadline = time.monotonic() + timeout
        message = Message(topic(self._prefix, name, channel), msgspec.json.encode(request))
        replies = self._waiting[name, request.id] = queue.SimpleQueue()
        busy = None
        try:
            while (left := deadline - time.monotonic()) > 0:
                self.connection.publish(message)
                try:
                    reply = replies.get(timeout=min(left, _RESEND_INTERVAL))
                except queue.Empty:
                    continue
                if reply.version != VERSION:
                    raise PhlockError(
                        f"{name} speaks version {reply.version} of the protocol, and this phlock "
                        f"version {VERSION}. Upgrade the older of the two."
                    )
                if not reply.busy:
                    return reply
                busy = f"{name} is busy. {printable(reply.message)}"
                time.sleep(min(left, _RESEND_INTERVAL / 4))
        finally:
            del self._waiting[name, request.id]
        raise SilenceError(busy or self.explain_silence(name, timeout))

    def explain_silence(self, name: str, seconds: float) -> str:
        state = self.fleet.state(name)
        if problem := self.connection.problem:
            return problem
        if state is None:
            return (
                f"The broker knows no device {name}, or this user may not see it. "
                "`phlock devices` lists those it knows."
            )
        if not state.online:
            return f"{name} is offline. Check its power and network, and that phlock-edge runs."
        return f"{name} did not answer within {seconds:g} s. Check its network and its log."

    def _on_change(self) -> None:
        if not self.connection.connected:
            self.fleet.note_broker_lost()
        self._attempted.set()

    def _take_reply(self, message: Message) -> None:
        name = message.topic.split("/")[-3]
        with contextlib.suppress(InputError):
            reply = parse(message.payload, Reply)
            if replies := self._waiting.get((name, reply.id)):
                replies.put(reply)
