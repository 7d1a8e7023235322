"""One MQTT connection that mends itself, shared by the device and the host.

paho is used for its packets alone, by one thread, with a new client for each attempt:

- A handler's exception is logged, and cannot end the network thread.
- Every attempt subscribes again, and counts as connected only once the broker has granted it all.
- Sessions are clean and everything is QoS 0, so nothing is ever queued to be sent later.
- The outbox is bounded, and `publish` never blocks.
- paho reads a packet of any size into memory. A `wary` connection tells the broker a limit, which
  takes MQTT 5. Otherwise, and with a broker that lacks it, this speaks 3.1.1.
- Nothing waits for the broker's acknowledgement, which it gives even for a message that its ACL
  dropped. Only a reply proves delivery, and senders repeat a request until they have one.
"""

import contextlib
import itertools
import logging
import queue
import random
import secrets
import selectors
import socket
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from phlock_edge.link.credentials import read_password, tls_context
from phlock_edge.link.floodgate import BacklogError, Floodgate
from phlock_edge.link.settings import MqttSettings

KEEPALIVE = 10
OUTBOX_LIMIT = 512
PACKET_LIMIT = 1024 * 1024
_HANDSHAKE_TIMEOUT = 5.0
_MQTT5_TIMEOUT = 1.0  # amqtt neither accepts nor refuses it
_FIRST_RETRY, _LONGEST_RETRY = 0.1, 3.0
_POLL = 0.5
_WORK, _REST = 0.001, 0.001  # seconds
_FAREWELL_TIMEOUT = 1.0
_NO_ECHO = SubscribeOptions(noLocal=True)  # saves traffic; MQTT 3.1.1 ignores it

log = logging.getLogger(__name__)


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False  # to be kept by the broker; or, on arrival, replayed from there


Handler = Callable[[Message], None]


class _RefusedError(Exception):
    """The broker answered, and said no."""


class _HungUpError(Exception):
    """The broker closed the connection."""


class _SilentError(Exception):
    """The broker took the connection, and did not finish the handshake."""


class Connection:
    """Handlers and `on_change` run on the network thread, and must not block.

    A `wary` connection, which a device has, also keeps out huge messages and floods.
    """

    def __init__(
        self,
        settings: MqttSettings,
        handlers: Mapping[str, Handler],
        on_change: Callable[[], None],
        will: Message | None = None,
        wary: bool = False,
    ) -> None:
        self.connected = False
        self.problem: str | None = None  # why the last attempt ended
        self._address = settings.address
        self._username = settings.username
        self._password = read_password(settings)
        self._tls = tls_context(settings)
        self._handlers = handlers
        self._on_change = on_change
        self._will = will
        self._wary = wary
        self._floodgate = Floodgate()
        self._outbox = queue.Queue[Message](OUTBOX_LIMIT)
        self._ungranted: set[int | None] | None = None  # subscriptions; None until accepted
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="phlock-mqtt", daemon=True)
        self._bell, self._ear = socket.socketpair()
        self._bell.setblocking(False)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Send what is waiting, then the will, and leave."""
        self._stopping.set()
        self._wake()
        if self._thread.is_alive():
            self._thread.join(2 * _FAREWELL_TIMEOUT)  # a name lookup cannot be interrupted
        self._bell.close()
        self._ear.close()

    def publish(self, message: Message) -> None:
        """Send now or never: while the link is down or backed up, the message is dropped."""
        if self.connected:
            with contextlib.suppress(queue.Full):
                self._outbox.put_nowait(message)
            self._wake()

    def _wake(self) -> None:
        with contextlib.suppress(OSError):
            self._bell.send(b"!")

    def _run(self) -> None:
        delay = _FIRST_RETRY
        while not self._stopping.is_set():
            error = self._attempt(mqtt5=self._wary)
            unheard = self._ungranted is None and isinstance(error, _HungUpError | _SilentError)
            if unheard and self._wary:
                error = self._attempt(mqtt5=False)
            self.problem = self._explain(error) if error else "The connection is closed."
            if self.connected:
                delay = _FIRST_RETRY
            self.connected = False
            _guarded(self._on_change)
            # The jitter keeps a fleet from returning to a restarted broker all at once.
            self._stopping.wait(delay * random.uniform(0.5, 1))
            delay = min(2 * delay, _LONGEST_RETRY)

    def _attempt(self, mqtt5: bool) -> Exception | None:
        """Connect, and serve until told to stop. Returns what ended it sooner."""
        protocol, limits = MQTTProtocolVersion.MQTTv311, None
        if mqtt5:
            protocol = MQTTProtocolVersion.MQTTv5
            limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            limits.MaximumPacketSize = PACKET_LIMIT
        client = self._new_client(protocol)
        try:
            client.connect(self._address.host, self._address.port, KEEPALIVE, properties=limits)
            self._serve(client, _MQTT5_TIMEOUT if mqtt5 else _HANDSHAKE_TIMEOUT)
        except Exception as error:  # whatever a broker's bytes make paho raise
            return error
        finally:
            if (stream := client.socket()) is not None:
                stream.close()
        return None

    def _new_client(self, protocol: MQTTProtocolVersion) -> Client:
        # A broker drops the older of two clients with one id, so the id must not be guessable.
        name = f"phlock{secrets.token_hex(8)}"
        client = Client(
            CallbackAPIVersion.VERSION2, name, protocol=protocol, reconnect_on_failure=False
        )
        client.connect_timeout = _HANDSHAKE_TIMEOUT
        if self._username is not None:
            client.username_pw_set(self._username, self._password)
        if self._tls is not None:
            client.tls_set_context(self._tls)
        if self._will is not None:
            client.will_set(self._will.topic, self._will.payload, retain=self._will.retained)
        client.on_connect = lambda _c, _u, _flags, reason, _p: self._subscribe(client, reason)
        client.on_subscribe = lambda _c, _u, mid, reasons, _p: self._subscribed(mid, reasons[0])
        for pattern in self._handlers:
            client.message_callback_add(pattern, self._receiver(pattern))
        self._ungranted = None
        self._outbox = queue.Queue(OUTBOX_LIMIT)
        return client

    def _subscribe(self, client: Client, reason: ReasonCode) -> None:
        if reason == "Unsupported protocol version":
            raise _HungUpError  # as if it had hung up, which other such brokers do
        if reason.is_failure:
            user = f"the user {self._username!r}" if self._username else "a client with no username"
            raise _RefusedError(f"{user} ({reason}). Check the username and password.")
        # One at a time, so that the last grant follows the retained messages of all the others.
        patterns = itertools.filterfalse(self._floodgate.is_closed, self._handlers)
        self._ungranted = {client.subscribe(each, options=_NO_ECHO)[1] for each in patterns}

    def _subscribed(self, mid: int, reason: ReasonCode) -> None:
        if reason.is_failure:
            raise _RefusedError("a subscription. Check its ACL for this user.")
        if self._ungranted:
            self._ungranted.discard(mid)
            if not self._ungranted and not self.connected:
                self.connected, self.problem = True, None
                _guarded(self._on_change)

    def _receiver(self, pattern: str) -> Callable[[Client, object, MQTTMessage], None]:
        def receive(client: Client, _userdata: object, raw: MQTTMessage) -> None:
            if not self._wary or self._floodgate.admit(client, pattern):
                message = Message(raw.topic, bytes(raw.payload), bool(raw.retain))
                _guarded(lambda: self._handlers[pattern](message))

        return receive

    def _serve(self, client: Client, accept_timeout: float) -> None:
        stream = client.socket()
        if not isinstance(stream, socket.socket):
            raise _HungUpError  # before the first packet could be written
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        began, rested = time.monotonic(), time.thread_time()
        with selectors.DefaultSelector() as selector:
            selector.register(self._ear, selectors.EVENT_READ)
            selector.register(stream, selectors.EVENT_READ)
            while not self._stopping.is_set():
                self._exchange(client, stream, selector)
                # Under a flood this thread would take the GIL back after each short system call,
                # before a tick that waits for it could wake.
                if self._wary and time.thread_time() - rested > _WORK:
                    time.sleep(_REST)
                    rested = time.thread_time()
                timeout = accept_timeout if self._ungranted is None else _HANDSHAKE_TIMEOUT
                if not self.connected and time.monotonic() - began > timeout:
                    raise _SilentError
            if self._will is not None:
                self.publish(self._will)
            deadline = time.monotonic() + _FAREWELL_TIMEOUT
            while client.want_write() or not self._outbox.empty():
                if time.monotonic() > deadline:
                    return  # without a goodbye, so that the broker sends the will
                self._exchange(client, stream, selector)
            client.disconnect()

    def _exchange(
        self, client: Client, stream: socket.socket, selector: selectors.BaseSelector
    ) -> None:
        """Wait for work, then move a packet each way."""
        if self._ungranted is not None:
            self._ungranted.update(self._floodgate.reopen(client))
        writing = client.want_write() or not self._outbox.empty()
        selector.modify(stream, selectors.EVENT_READ | (selectors.EVENT_WRITE if writing else 0))
        decrypted = isinstance(stream, ssl.SSLSocket) and stream.pending()
        if any(key.fileobj is self._ear for key, _ in selector.select(0 if decrypted else _POLL)):
            self._ear.recv(4096)
        # paho's own queue has no bound, so it is handed one message at a time.
        if not client.want_write() and not self._outbox.empty():
            message = self._outbox.get_nowait()
            client.publish(message.topic, message.payload, retain=message.retained)
        if client.loop_read() or client.loop_write() or client.loop_misc():
            raise _HungUpError

    def _explain(self, error: Exception) -> str:
        broker = f"The broker at {self._address}"
        match error:
            case _RefusedError():
                return f"{broker} refused {error}"
            case BacklogError():
                return f"{broker} carries a flood on {error}. Find what sends it."
            case ssl.SSLCertVerificationError():
                return (
                    f"{broker} is not trusted: {error.verify_message.rstrip('.')}. Check ca_file, "
                    "that the URL has the name on the certificate, and this machine's date."
                )
            case _ if self.connected:
                return f"{broker} has gone away. Check that it is running, and the network."
            case _HungUpError() | ConnectionResetError() | ssl.SSLError():
                return (
                    f"{broker} hung up. Check whether that port takes mqtt:// or mqtts://, and "
                    "whether it wants a client certificate."
                )
            case _SilentError() | TimeoutError():
                return f"{broker} does not answer. Check the URL and the network."
        cause = error.strerror if isinstance(error, OSError) else repr(error)
        return f"{broker} cannot be reached: {cause}. Check the URL, and that it is running."


def _guarded(work: Callable[[], None]) -> None:
    try:
        work()
    except Exception:
        log.exception("An MQTT handler failed")
