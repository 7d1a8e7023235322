"""The device's end, against Mosquitto, driven by nothing of ours."""

import json
import re
import subprocess
import time
from pathlib import Path

import jinja2
import pytest

from phlock_edge.daemon import Daemon
from phlock_edge.link import connection, device, floodgate
from phlock_edge.link.connection import Connection, Message
from phlock_edge.link.settings import MqttSettings
from phlock_edge.records import Event
from tests.support.broker import Peer, Wire, wait_until
from tests.support.tank import LiveTank

COMMAND, QUERY = "phlock/tank1/command", "phlock/tank1/query"
STATUS = {"id": "q", "query": {"type": "status"}}
SUBSCRIBE = 0x82


def setpoint(peer, value, **fields):
    stamp = peer.ask(QUERY, STATUS)["result"]["stamp"]
    command = {"type": "setpoint", "value": value}
    return {"id": f"to-{value}", "stamp": stamp, "ttl": 300, "command": command} | fields


def test_the_manual_drives_a_device_with_mosquitto_pub(broker, tank, peer):
    page = (Path(__file__).parents[3] / "docs/reference/mqtt.md").read_text()
    script = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1]
    wait_until(lambda: peer.payloads("/status"))
    script = script.replace("-p 1883", f"-p {broker.port}")
    subprocess.run(["sh", "-ec", script], check=True, timeout=60)
    reply = json.loads(wait_until(lambda: peer.payloads("/reply/anonymous"))[0])
    assert (reply["accepted"], reply["message"]) == (True, "The setpoint is 7.2.")
    assert tank.daemon.status().setpoint == 7.2


def test_a_repeated_command_is_applied_once_and_not_after_a_restart(tank, peer):
    first = setpoint(peer, 7.5)
    reply = peer.ask(COMMAND, first)
    assert reply["accepted"]
    assert peer.ask(COMMAND, setpoint(peer, 6.5))["accepted"]
    assert peer.ask(COMMAND, first) == reply
    tank.restart()
    tank.wait_online()
    assert not peer.ask(COMMAND, first)["accepted"]
    assert tank.notes("setpoint") == ["The setpoint is 7.5.", "The setpoint is 6.5."]


@pytest.mark.parametrize("error", [-1.7e9, 86400.0])
def test_expiry_does_not_depend_on_the_wall_clock(tank, peer, monkeypatch, error):
    fresh, brief = setpoint(peer, 7.5), setpoint(peer, 8.0, ttl=0.001)
    real = time.time
    monkeypatch.setattr(time, "time", lambda: real() + error)
    monkeypatch.setattr(tank.clock, "wall", time.time)
    assert peer.ask(COMMAND, fresh)["accepted"]
    assert "expired" in peer.ask(COMMAND, brief)["message"]


def test_retained_and_long_queued_commands_are_ignored(tmp_path, broker, peer):
    allowed = {"home_assistant": True, "home_assistant_setpoint": True}
    with Wire(broker.port) as wire, LiveTank(tmp_path, wire.url, **allowed) as tank:
        tank.wait_online()
        retained, late = setpoint(peer, 8.0), setpoint(peer, 8.1, ttl=0.2)
        wire.upstream = lambda data: None
        wait_until(lambda: not tank.link.connected)
        wait_until(lambda: peer.payloads("/availability")[-1] == b"offline")
        peer.publish(COMMAND, retained, retain=True)
        peer.publish("phlock/tank1/setpoint", b"8.2", retain=True)
        peer.publish(COMMAND, retained | {"id": "while-away"})
        wire.upstream = lambda data: data
        tank.wait_online()

        wire.flowing.clear()
        peer.publish(COMMAND, late)
        time.sleep(0.2)
        wire.flowing.set()
        wait_until(lambda: b"expired" in peer.payloads("/reply/anonymous")[-1])
        assert peer.ask("phlock/tank1/setpoint", b"6.5")["accepted"]
        assert tank.notes("setpoint") == ["The setpoint is 6.5."]


def test_a_broker_restart_disturbs_no_tick_and_commands_work_again(broker, tank):
    broker.kill()
    wait_until(lambda: tank.link.problem)
    assert tank.daemon.next_status(tank.daemon.status().sequence + 5, 60)
    broker.start()
    tank.wait_online()
    with Peer(broker.port, "phlock/#") as peer:
        assert peer.ask(COMMAND, setpoint(peer, 7.5))["accepted"]
        wait_until(lambda: peer.payloads("/availability")[-1:] == [b"online"])
        assert peer.payloads("/limits")
    sequences = [sample.sequence for sample in tank.daemon.samples(0, 10_000)]
    assert sequences == list(range(len(sequences)))


@pytest.mark.parametrize("fate", [None, b""], ids=["cut", "swallowed"])
def test_a_link_that_fails_while_subscribing_mends_itself(
    tmp_path, broker, peer, monkeypatch, fate
):
    monkeypatch.setattr(connection, "_HANDSHAKE_TIMEOUT", 1.0)
    fates = [fate]
    with Wire(broker.port) as wire:
        wire.upstream = lambda data: fates.pop() if fates and data[0] == SUBSCRIBE else data
        with LiveTank(tmp_path, wire.url) as tank:
            tank.wait_online()
            assert not fates
            assert peer.ask(COMMAND, setpoint(peer, 7.5))["accepted"]


def test_availability_survives_a_late_will_and_ends_offline(tank, peer):
    wait_until(lambda: peer.payloads("/availability"))
    peer.publish("phlock/tank1/availability", b"offline", retain=True)
    wait_until(lambda: peer.payloads("/availability")[-2:] == [b"offline", b"online"])
    tank.stop()
    wait_until(lambda: peer.payloads("/availability")[-1] == b"offline")


def test_two_devices_with_one_name_say_so_and_can_only_be_stopped(tmp_path, broker, tank, peer):
    def answers(topic, request):
        peer.publish(topic, request)

        def both():
            replies = map(json.loads, peer.payloads("/reply/anonymous"))
            mine = [reply for reply in replies if reply["id"] == request["id"]]
            return mine if len(mine) == 2 else None

        return wait_until(both)

    with LiveTank(tmp_path / "clone", broker.url) as clone:
        wait_until(lambda: all("name tank1" in (t.link.problem or "") for t in (tank, clone)))
        command = setpoint(peer, 7.5)
        upload = {"id": "upload", "query": {"type": "samples"}}
        for reply in answers(COMMAND, command) + answers(QUERY, upload):
            assert not reply["accepted"] and "name tank1" in reply["message"]
        assert tank.notes("setpoint") == clone.notes("setpoint") == []
        stop = command | {"id": "stop", "command": {"type": "mode", "mode": "off"}}
        assert sum(reply["accepted"] for reply in answers(COMMAND, stop)) == 1
    wait_until(lambda: tank.link.problem is None)
    assert peer.ask(COMMAND, setpoint(peer, 7.6))["accepted"]


def test_bad_messages_get_a_reason_and_a_flood_gets_few_replies(tank, peer, monkeypatch):
    monkeypatch.setattr(connection, "_MQTT5_TIMEOUT", 60)  # however slow this machine is
    tank.restart()
    tank.wait_online()
    peer.publish(COMMAND, b"x" * 5_000_000)  # the broker is told not to pass this on
    assert peer.ask(COMMAND, setpoint(peer, 12.0, id="first"))["id"] == "first"
    for payload, cause in [
        (b"x" * 500_000, "over"),
        (b"[" * 50_000, "nested"),
        (b"7.5", "not valid"),
        ({"id": "a", "command": {"type": "ack"}}, "stamp"),
        (setpoint(peer, 7.5, command={"type": "setpoint", "valeu": 7}), "valeu"),
        (setpoint(peer, 12.0), "outside measurement.range"),
    ]:
        reply = peer.ask(COMMAND, payload)
        assert not reply["accepted"]
        assert cause in reply["message"]

    command, began = setpoint(peer, 7.5), time.monotonic()
    for _ in range(2000):
        peer.publish(QUERY, STATUS | {"sender": "flood"}, wait=False)
    wait_until(lambda: peer.publish(COMMAND, command) or time.sleep(0.1) or tank.notes("setpoint"))
    replies = peer.payloads("/reply/flood")
    assert len(replies) <= (device.QUERY_RATE + 10) * (time.monotonic() - began) + 2
    assert tank.notes("setpoint") == ["The setpoint is 7.5."]


def test_a_flooded_topic_is_left_with_its_backlog_and_then_taken_up_again(
    broker, peer, monkeypatch
):
    monkeypatch.setattr(floodgate, "FLOOD", 1)
    monkeypatch.setattr(floodgate, "PAUSE", 1.0)
    monkeypatch.setattr(floodgate, "_LONGEST_BACKLOG", 0.0)
    heard, problems = [], []
    handlers = dict.fromkeys("ab", lambda message: heard.append(message.payload))
    with Wire(broker.port) as wire:
        settings = MqttSettings(url=wire.url)
        link = Connection(settings, handlers, lambda: problems.append(link.problem), wary=True)
        link.start()
        wait_until(lambda: link.connected)
        wire.flowing.clear()
        for _ in range(200):
            peer.publish("a", b"flood", wait=False)
        peer.publish("b", b"queued behind it")
        wire.flowing.set()
        wait_until(lambda: peer.publish("b", b"command") or b"command" in heard)
        wait_until(lambda: peer.publish("a", b"later") or b"later" in heard)
        link.stop()
    assert heard.count(b"flood") == 1
    assert any("flood on a" in problem for problem in problems if problem)


def test_a_handler_that_raises_does_not_end_the_connection(broker, peer):
    heard = []

    def handler(message):
        heard.append(message.payload)
        raise RuntimeError

    link = Connection(MqttSettings(url=broker.url), {"a": handler}, lambda: None)
    link.publish(Message("a", b"sent while offline"))
    link.start()
    wait_until(lambda: link.connected)
    peer.publish("a", b"1")
    peer.publish("a", b"2")
    wait_until(lambda: len(heard) >= 2)
    link.stop()
    assert heard == [b"1", b"2"]


def test_the_limits_are_published_without_paths_or_credentials(tmp_path, broker):
    (tmp_path / "secret").write_text("hunter2\n")
    login = {"username": "someone", "password_file": str(tmp_path / "secret")}
    with Peer(broker.port, "#") as peer, LiveTank(tmp_path, broker.url, **login):
        limits = json.loads(wait_until(lambda: peer.payloads("/limits"))[0])
        wait_until(lambda: peer.payloads("/status"))
    assert limits["config"]["measurement"]["trip"] == [4.0, 10.1]
    assert not re.search(b"hunter2|someone|/", b"".join(peer.payloads("")))


def test_a_flow_arrives_from_a_topic_unless_it_is_retained_or_unreadable(
    tmp_path, broker, peer, monkeypatch
):
    peer.publish("meter", {"rate": 99}, retain=True)
    tank = LiveTank(tmp_path, broker.url, flow_topic="meter", flow_key="rate")
    reported, report = [], Daemon.report_flow
    monkeypatch.setattr(
        Daemon, "report_flow", lambda self, flow: (reported.append(flow), report(self, flow))
    )
    with tank:
        tank.wait_online()
        for payload in (b"98", b'{"rate":"97"}', b'{"rate":1e300}', b"\xff", {"rate": 14.5}):
            peer.publish("meter", payload)
        wait_until(lambda: any(sample.flow == 14.5 for sample in tank.daemon.samples(0, 10_000)))
    assert reported == [14.5]


def test_home_assistant_can_render_every_entity(tmp_path, broker):
    with (
        Peer(broker.port, "#") as peer,
        LiveTank(tmp_path, broker.url, home_assistant=True) as tank,
    ):
        assert wait_until(lambda: peer.payloads("/setpoint/config")) == [b""]
        peer.publish("phlock/tank1/setpoint", b"8")
        healthy = peer.ask(QUERY, STATUS)["result"]
        tank.io.sensor_fault = "The probe is unplugged."
        wait_until(lambda: tank.daemon.status().measurement is None and tank.daemon.status().alarms)
        broken = peer.ask(QUERY, STATUS)["result"]
        entities = [json.loads(payload) for payload in peer.payloads("/config") if payload]
    assert broken["setpoint"] == 7.0

    def states(status):
        templates = {each["name"]: jinja2.Template(each["value_template"]) for each in entities}
        return {name: template.render(value_json=status) for name, template in templates.items()}

    assert float(states(healthy)["pH"]) == healthy["measurement"]
    assert states(healthy | {"alarms": []}).items() >= {("Alarm", "OFF"), ("Alarms", "none")}
    assert states(broken).items() >= {("pH", "None"), ("Alarm", "ON"), ("Output", "0.0")}
    assert "unplugged" in states(broken)["Alarms"]
    assert set(states(healthy | {"stalled": True}).values()) == {"None"}
    topics = {message.topic for message in peer.heard}
    assert all({each["state_topic"], each["availability_topic"]} <= topics for each in entities)


def test_a_chunk_does_not_end_among_the_events_of_one_tick():
    events = [Event(index // 7, 0.0, "note", str(index)) for index in range(2100)]

    def read(first, limit):
        return [event for event in events if event.sequence >= first][:limit]

    first, received = 0, []
    while (chunk := device._chunk(read, first)).next > first:
        received += chunk.unpack(list[Event])
        first = chunk.next
    assert received == events
