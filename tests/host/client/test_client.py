import contextlib
import math
import re
import threading
from pathlib import Path

import pytest

from phlock.client import Client, fleet
from phlock.client.changes import describe_changes
from phlock.demo.broker import embedded_broker
from phlock_edge import InputError, PhlockError
from phlock_edge.commands import Rollback, SetMode, SetSetpoint
from phlock_edge.link import device as link
from phlock_edge.records import Mode
from phlock_edge.tuning import Curve
from tests.support.broker import Peer, Wire, wait_until
from tests.support.link_fixtures import PATIENT
from tests.support.tank import LiveTank, gentle_tuning


def test_everything_works_on_the_embedded_broker(tmp_path, capfd):
    tuning = gentle_tuning()
    with embedded_broker() as url, LiveTank(tmp_path, url) as tank:
        tank.wait_online()
        with Client(url, timeout=PATIENT) as client:
            device = client.device("tank1")
            assert device.config().measurement == tank.config.measurement
            assert device.push(tuning).accepted
            assert device.tuning() == tuning
            status = device.next_status(device.status().sequence)
            assert status.tuning == tuning.id
            assert device.samples(0, status.sequence) == tank.daemon.samples(0, status.sequence + 1)
            assert [(state.name, state.live) for state in client.devices()] == [("tank1", True)]
    assert url.startswith("mqtt://127.0.0.1:")
    assert capfd.readouterr() == ("", "")


def test_the_example_in_the_manual_runs(broker, tank, tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[3] / "docs/retuning.md").read_text()
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PHLOCK_BROKER", broker.url)
    gentle_tuning().save("tuning.json")
    exec(example.replace("Client()", f"Client(timeout={PATIENT})"), {})
    assert "The setpoint is 7.2." in capsys.readouterr().out


def test_a_change_of_curve_is_shown_by_its_size():
    old, new = (
        Curve((0.0, 20.0), (4.0, top), (slope, slope)) for top, slope in ((10.0, 0.3), (12.0, 0.4))
    )
    (change,) = describe_changes(gentle_tuning(output_curve=old), gentle_tuning(output_curve=new))
    assert change == "output_curve: 2 knots over 4 to 10 -> 2 knots over 4 to 12, up to 2 apart"


def test_two_hosts_cannot_overwrite_each_other_unawares(broker, device):
    first = gentle_tuning()
    assert device.push(first).accepted
    together, results = threading.Barrier(2), []

    def push(gain):
        with Client(broker.url, timeout=PATIENT) as client:
            together.wait()
            results.append(client.device("tank1").push(gentle_tuning(gain), replaces=first.id))

    hosts = [threading.Thread(target=push, args=(gain,)) for gain in (0.4, 0.5)]
    for host in hosts:
        host.start()
    for host in hosts:
        host.join()
    loser, winner = sorted(results, key=lambda result: result.accepted)
    assert (winner.accepted, loser.accepted) == (True, False)
    assert "someone else" in loser.message
    assert [period.tuning for period in device.history()] == [first.id, winner.tuning]


def test_a_lost_reply_does_not_repeat_a_command(broker, tank):
    lost = []

    def lose_one(data):
        if b"The setpoint is" in data and not lost:
            return lost.append(data)
        return data

    with Wire(broker.port) as wire, Client(wire.url, timeout=PATIENT) as client:
        wire.downstream = lose_one
        assert client.device("tank1").execute(SetSetpoint(7.5)).accepted
    assert lost
    assert tank.notes("setpoint") == ["The setpoint is 7.5."]


def test_a_command_cannot_act_after_its_sender_has_given_up(broker, tank, peer):
    with Wire(broker.port) as wire, Client(wire.url, timeout=1) as client:
        held = []
        wire.upstream = lambda data: held.append(data) or b"" if b"/command" in data else data
        while not held:
            with pytest.raises(PhlockError):
                client.device("tank1").execute(SetSetpoint(8.0))
    peer.publish("phlock/tank1/command", held[0][held[0].index(b'{"version"') :])
    wait_until(lambda: b"expired" in b"".join(peer.payloads("")))
    assert not tank.notes("setpoint")


def test_a_device_that_answers_no_query_can_still_be_stopped(broker, tank, monkeypatch):
    def overwhelmed(self, query):
        raise PhlockError("Too busy.")

    monkeypatch.setattr(link.Link, "_look_up", overwhelmed)

    def stopped():
        with contextlib.suppress(PhlockError):
            return client.device("tank1").execute(SetMode(Mode.OFF)).accepted

    with Client(broker.url, timeout=0.4) as client:
        wait_until(stopped)


def test_a_retained_status_is_never_passed_off_as_live(broker, tank, device):
    device.execute(Rollback())
    tank.stop()
    with Peer(broker.port) as peer:
        peer.publish("phlock/tank1/availability", b"online", retain=True)  # as after a power cut
    with Client(broker.url, timeout=0.2) as client:
        (state,) = client.devices()
        assert (state.online, state.live, state.age) == (True, False, None)
        assert state.status.mode == "off"
        with pytest.raises(PhlockError, match="did not answer"):
            client.device("tank1").status()
        with pytest.raises(PhlockError, match="did not answer"):
            client.device("tank1").next_status(-1, patience=0.2)


def test_a_watcher_is_told_when_a_status_goes_stale_or_the_broker_goes(
    broker, tank, client, monkeypatch
):
    states = client.watch(timeout=PATIENT)
    assert next(state for state in states if state.live).age >= 0
    tank.clock.speed = 1e-3
    with monkeypatch.context() as patch:
        patch.setattr(fleet, "_STALE_AFTER", 0.3)
        assert next(state for state in states if not state.live).online
    broker.kill()
    assert not next(state for state in states if not state.online).live
    assert not client.connected
    broker.start()
    tank.restart()
    assert next(state for state in states if state.live).config.name == "tank1"


def test_a_loop_that_has_stopped_ticking_is_not_live(tank, client, device, monkeypatch):
    tank.clock.speed = 1e-3
    monkeypatch.setattr(link, "HEARTBEAT", 0.2 - 3 * tank.config.sample_time)
    wait_until(lambda: device.status().stalled)
    assert not client.devices()[0].live


def test_what_is_not_a_device_is_not_listed(peer, client, device):
    peer.publish("phlock/a b/availability", b"online")
    peer.publish("phlock/retired/availability", b"offline")
    peer.publish("phlock/retired/availability", b"")
    peer.publish("phlock/tank1/status", b"{")
    device.history()
    assert [state.name for state in client.devices()] == ["tank1"]


def test_bad_arguments_are_refused_before_anything_is_sent(client):
    for name in ("#", "+", "a/b", ""):
        with pytest.raises(InputError, match="not a device's name"):
            client.device(name)
    with pytest.raises(InputError, match="output"):
        client.device("absent").execute(SetMode(Mode.MANUAL, output=math.nan))
