"""The device's end of the link. It runs on its own threads, so no tick ever waits for it."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Sequence

import msgspec

from phlock_edge.commands import SetMode, SetSetpoint
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.link import messages
from phlock_edge.link.connection import Connection, Handler, Message
from phlock_edge.link.desk import Desk
from phlock_edge.link.home_assistant import discovery
from phlock_edge.link.messages import CHUNK_ROWS, HEARTBEAT, Chunk, Limits, Reply, Telemetry
from phlock_edge.link.once import Once
from phlock_edge.link.topics import OFFLINE, ONLINE, Channel, topic
from phlock_edge.port import DevicePort
from phlock_edge.records import Event, Mode, Sample
from phlock_edge.schema import Finite

COMMAND_RATE, QUERY_RATE = 20, 100  # a second
_SETPOINT_TIMEOUT = 5.0
_FLOW_SIZE_LIMIT = 4096
_NAMESAKE_MEMORY = 2.5 * HEARTBEAT

log = logging.getLogger(__name__)


class Link:
    """Serves `port` over MQTT from `start` until `stop`, and reconnects for as long."""

    def __init__(self, port: DevicePort) -> None:
        if port.config.mqtt is None:
            raise InputError("The configuration has no [mqtt] table. Add one with the url.")
        self._port = port
        self._settings = settings = port.config.mqtt
        self._once = Once(port.execute)
        self._last_tick = (-1, time.monotonic())  # its sequence, and when it was first seen
        self._logged: str | None = None
        self._namesake_until = 0.0
        self._stopping = threading.Event()
        self._publishing = threading.Lock()

        # Each has a desk of its own, so that a flood of queries cannot hold up a command.
        desks = {
            Channel.COMMAND: Desk(self._serve_command, self._reply, COMMAND_RATE),
            Channel.QUERY: Desk(self._serve_query, self._reply, QUERY_RATE),
        }
        if settings.home_assistant_setpoint:
            desks[Channel.SETPOINT] = Desk(self._serve_setpoint, self._reply, COMMAND_RATE)
        handlers: dict[str, Handler] = {
            self._topic(channel): desk.receive for channel, desk in desks.items()
        }
        handlers[self._topic(Channel.AVAILABILITY)] = self._contradict_will
        handlers[self._topic(Channel.STATUS)] = self._notice_namesake
        if settings.flow_topic is not None:
            handlers[settings.flow_topic] = self._take_flow
        will = Message(self._topic(Channel.AVAILABILITY), OFFLINE, retained=True)
        self._connection = Connection(settings, handlers, self._on_change, will, wary=True)
        self._desks = desks.values()

    @property
    def connected(self) -> bool:
        return self._connection.connected

    @property
    def problem(self) -> str | None:
        """Why this device cannot be commanded through the broker, if it cannot."""
        return self._connection.problem or self._namesake()

    def start(self) -> None:
        self._connection.start()
        for desk in self._desks:
            desk.start()
        threading.Thread(target=self._stream_status, name="phlock-status", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        for desk in self._desks:
            desk.stop()
        self._connection.stop()

    def _topic(self, channel: Channel, *rest: str) -> str:
        return topic(self._settings.prefix, self._port.config.name, channel, *rest)

    def _retain(self, channel: Channel, payload: bytes) -> None:
        self._connection.publish(Message(self._topic(channel), payload, retained=True))

    def _reply(self, sender: str, reply: Reply) -> None:
        payload = msgspec.json.encode(reply)
        self._connection.publish(Message(self._topic(Channel.REPLY, sender), payload))

    def _on_change(self) -> None:
        if self.connected:
            log.info("Connected to the broker at %s.", self._settings.address)
            config = self._port.config
            public = msgspec.structs.replace(config, io=None, mqtt=None, state_dir=None)
            self._retain(Channel.LIMITS, msgspec.json.encode(Limits(config=public)))
            self._retain(Channel.AVAILABILITY, ONLINE)
            self._publish_status()
            if self._settings.home_assistant:
                for message in discovery(config, self._settings):
                    self._connection.publish(message)
        elif self.problem != self._logged and not self._stopping.is_set():
            log.warning("%s Control goes on, and the link keeps trying.", self.problem)
        self._logged = self.problem

    def _contradict_will(self, message: Message) -> None:
        """The broker may notice that an old connection has died only after a new one is up."""
        if message.payload == OFFLINE and not self._stopping.is_set():
            self._namesake_until = 0.0  # or the will is a namesake's, which has gone
            self._retain(Channel.AVAILABILITY, ONLINE)

    def _notice_namesake(self, message: Message) -> None:
        with contextlib.suppress(InputError):
            stamp = messages.parse(message.payload, Telemetry).stamp
            if not (message.retained or self._once.made(stamp)):
                self._namesake_until = time.monotonic() + _NAMESAKE_MEMORY

    def _namesake(self) -> str | None:
        if time.monotonic() > self._namesake_until:
            return None
        return (
            f"Two devices have the name {self._port.config.name}, so a request could reach the "
            "wrong tank. Only status and mode off are served, by either one. Change name in one's "
            "configuration."
        )

    def _require_own_name(self) -> None:
        if problem := self._namesake():
            raise PhlockError(problem)

    def _telemetry(self) -> Telemetry:
        status = self._port.status()
        if status.sequence > self._last_tick[0]:
            self._last_tick = (status.sequence, time.monotonic())
        age = time.monotonic() - self._last_tick[1]
        return Telemetry(
            **msgspec.structs.asdict(status),
            stamp=self._once.stamp(),
            age=round(age, 3),
            stalled=age > 3 * self._port.config.sample_time + HEARTBEAT,
        )

    def _publish_status(self) -> None:
        with self._publishing:  # or an older status could overtake a newer one
            self._retain(Channel.STATUS, msgspec.json.encode(self._telemetry()))

    def _stream_status(self) -> None:
        sequence = -1
        while not self._stopping.is_set():
            if ticked := self._port.next_status(sequence, HEARTBEAT):
                sequence = ticked.sequence
            self._publish_status()
            self._stopping.wait(self._settings.status_interval)

    def _serve_command(self, payload: bytes) -> Reply:
        request = messages.decode(payload, messages.CommandRequest)
        if not (request.command == SetMode(Mode.OFF) and self._once.made(request.stamp)):
            self._require_own_name()
        outcome = self._once.apply(request)
        self._publish_status()
        return Reply(id=None, accepted=outcome.accepted, message=outcome.message)

    def _serve_setpoint(self, payload: bytes) -> Reply:
        self._require_own_name()
        command = SetSetpoint(messages.parse(payload, float))
        outcome = self._port.execute(command, _SETPOINT_TIMEOUT)
        self._publish_status()
        return Reply(id=None, accepted=outcome.accepted, message=outcome.message)

    def _serve_query(self, payload: bytes) -> Reply:
        query = messages.decode(payload, messages.QueryRequest).query
        if not isinstance(query, messages.GetStatus):
            self._require_own_name()
        try:
            result = self._look_up(query)
        except PhlockError as error:  # the disk is slow, or the daemon is stopping
            return Reply(id=None, accepted=False, message=str(error), busy=True)
        return Reply(id=None, accepted=True, result=msgspec.Raw(msgspec.json.encode(result)))

    def _look_up(self, query: messages.Query) -> object:
        match query:
            case messages.GetStatus():
                return self._telemetry()
            case messages.GetTuning():
                return self._port.tuning()
            case messages.GetHistory():
                return self._port.history()
            case messages.GetSequence(seconds_ago):
                return self._port.sequence_at(seconds_ago)
            case messages.GetSamples(first):
                return _chunk(self._port.samples, first)
            case messages.GetEvents(first):
                return _chunk(self._port.events, first)

    def _take_flow(self, message: Message) -> None:
        """A flow that cannot be read is dropped, and so goes stale."""
        if message.retained or len(message.payload) > _FLOW_SIZE_LIMIT:
            return
        try:
            value = messages.parse(message.payload, object)
            if self._settings.flow_key is not None:
                value = value.get(self._settings.flow_key) if isinstance(value, dict) else None
            flow = msgspec.convert(value, Finite)
        except (InputError, msgspec.ValidationError):
            return
        self._port.report_flow(flow)


def _chunk(read: Callable[[int, int], Sequence[Sample | Event]], first: int) -> Chunk:
    rows = read(first, CHUNK_ROWS + 1)
    if len(rows) > CHUNK_ROWS and rows[0].sequence < rows[-1].sequence:
        # Events can share a sequence, and a chunk must not end among them.
        rows = [row for row in rows if row.sequence < rows[-1].sequence]
    return Chunk.pack(first, rows[-1].sequence + 1 if rows else first, rows)
