"""`phlock broker`'s own files, under a real Mosquitto."""

import datetime
import json
import socket
import ssl
import tomllib

import pytest
from cryptography import x509

from phlock.broker.mosquitto import write_broker
from phlock.broker.roles import Role
from phlock.client import Client
from phlock.client.settings import find_settings
from phlock_edge import Config, InputError, PhlockError
from phlock_edge.commands import SetSetpoint
from phlock_edge.config.reader import parse_toml
from phlock_edge.link.credentials import tls_context
from phlock_edge.link.settings import MqttSettings
from tests.support.broker import Mosquitto, Peer, free_port, wait_until
from tests.support.link_fixtures import PATIENT
from tests.support.tank import LiveTank

USERS = {"tank1": Role.DEVICE, "tank2": Role.DEVICE, "lab": Role.OPERATOR, "wall": Role.VIEWER}


class Site:
    def __init__(self, folder, **options):
        self.folder, self.port = folder, free_port()
        self.options = {"port": self.port, "bind": "127.0.0.1"} | options
        configuration = write_broker(folder / "mqtt", ["127.0.0.1"], USERS, **self.options)
        self.broker = Mosquitto(folder, self.port, configuration.read_text())

    def home(self, user):
        return self.folder / "mqtt" / "users" / user

    def table(self, user, **changes):
        table = tomllib.loads((self.home(user) / "broker.toml").read_text())["mqtt"]
        files = {key: str(self.home(user) / table[key]) for key in table if key.endswith("_file")}
        return table | files | changes

    def client(self, user, timeout=PATIENT, **changes):
        return Client(MqttSettings(**self.table(user, **changes)), timeout=timeout)

    def tank(self):
        return LiveTank(self.folder, **self.table("tank1", home_assistant=True))

    def peer(self, user):
        return Peer(self.port, "#", credentials=self.home(user))


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    with site.broker:
        yield site


def test_a_viewer_reads_but_cannot_command(site):
    with site.tank() as tank, site.client("lab") as lab, site.client("wall") as wall:
        tank.wait_online()
        stamp = wall.device("tank1").status().stamp
        assert wall.device("tank1").samples()
        with site.peer("wall") as viewer:
            order = {"id": "a", "stamp": stamp, "command": {"type": "setpoint", "value": 8}}
            viewer.publish("phlock/tank1/command", order | {"ttl": 300})
            assert not viewer.ask("phlock/tank1/query", order)["accepted"]
            viewer.publish("phlock/wall/availability", b"online", retain=True)
            assert viewer.payloads("/ph/config")
        assert lab.device("tank1").execute(SetSetpoint(7.5)).accepted
        assert tank.notes("setpoint") == ["The setpoint is 7.5."]
        assert [state.name for state in lab.devices()] == ["tank1"]

        def refusal():
            with site.client("wall", timeout=0.3) as hasty, pytest.raises(PhlockError) as error:
                hasty.device("tank1").execute(SetSetpoint(8.0))
            return str(error.value)

        wait_until(lambda: "this user is an operator" in refusal())


def test_one_device_can_neither_speak_nor_read_for_another(site):
    with site.tank() as tank, site.peer("tank2") as other, site.peer("lab") as lab:
        tank.wait_online()
        stamp = lab.ask("phlock/tank1/query", {"id": "a", "query": {"type": "status"}})
        order = {"id": "a", "stamp": stamp["result"]["stamp"], "ttl": 300}
        other.publish("phlock/tank1/command", order | {"command": {"type": "setpoint", "value": 8}})
        for channel in ("status", "limits", "availability", "reply/anonymous", "query"):
            other.publish(f"phlock/tank1/{channel}", b"forged")
        other.publish("homeassistant/sensor/phlock_tank1/ph/config", b"forged")
        other.publish("phlock/tank2/status", b"its own")
        wait_until(lambda: b"its own" in lab.payloads(""))
        assert lab.ask("phlock/tank1/command", order | {"command": {"type": "ack"}})["accepted"]
        lab.publish("phlock/tank2/query", b"last")
        wait_until(lambda: other.payloads("/query"))
        assert [message.payload for message in other.heard] == [b"its own", b"last"]
        assert b"forged" not in lab.payloads("")
        assert all(json.loads(reply)["accepted"] for reply in lab.payloads("/reply/anonymous"))
        assert not tank.notes("setpoint")


def test_a_wrong_password_or_an_unverified_broker_is_refused(site, tmp_path):
    (tmp_path / "wrong").write_text("hunter2")
    write_broker(tmp_path / "other", ["127.0.0.1"], USERS)
    for changes, cause in [
        ({"password_file": str(tmp_path / "wrong")}, "refused the user 'lab'"),
        ({"username": None, "password_file": None}, "refused a client with no username"),
        ({"ca_file": str(tmp_path / "other/server/ca.crt")}, "not trusted"),
        ({"ca_file": None}, "not trusted"),
        ({"url": f"mqtts://localhost:{site.port}"}, "not trusted: Hostname mismatch"),
        ({"url": f"mqtt://127.0.0.1:{site.port}", "ca_file": None}, "mqtt:// or mqtts://"),
    ]:
        with pytest.raises(PhlockError, match=cause) as error, site.client("lab", **changes):
            pass
        assert "hunter2" not in str(error.value)


def test_client_certificates_carry_the_roles_and_pass_strict_checks(tmp_path):
    site = Site(tmp_path, client_certificates=True)
    with site.broker, site.tank() as tank, site.client("lab") as lab:
        tank.wait_online()
        assert lab.device("tank1").execute(SetSetpoint(7.5)).accepted
        with (
            pytest.raises(PhlockError, match="client certificate"),
            site.client("lab", cert_file=None, key_file=None),
        ):
            pass
        strict = tls_context(MqttSettings(**site.table("lab")))
        strict.verify_flags |= ssl.VERIFY_X509_STRICT
        with strict.wrap_socket(socket.socket(), server_hostname="127.0.0.1") as stream:
            stream.connect(("127.0.0.1", site.port))
            served = x509.load_der_x509_certificate(stream.getpeercert(binary_form=True))
    assert served.not_valid_before_utc.date() == datetime.date(1970, 1, 1)


def test_adding_a_user_keeps_credentials_and_removing_one_takes_force(tmp_path):
    site = Site(tmp_path)
    before = {path: path.read_bytes() for path in site.home("tank1").iterdir()}
    write_broker(tmp_path / "mqtt", ["127.0.0.1"], USERS | {"new": Role.VIEWER}, **site.options)
    assert before == {path: path.read_bytes() for path in site.home("tank1").iterdir()}
    assert all(path.stat().st_mode & 0o077 == 0 for path in (tmp_path / "mqtt").rglob("*"))
    with pytest.raises(InputError, match="also has the users new"):
        write_broker(tmp_path / "mqtt", ["127.0.0.1"], USERS)
    write_broker(tmp_path / "mqtt", ["127.0.0.1"], USERS, force=True)
    assert not site.home("new").exists()
    assert "new" not in (tmp_path / "mqtt/server/acl").read_text()


@pytest.mark.parametrize(
    "changes",
    [
        {"users": {"a\ntopic readwrite #": Role.VIEWER}},
        {"users": {"../a": Role.VIEWER}},
        {"hosts": ["mqtts://a"]},
        {"bind": "127.0.0.1\nallow_anonymous true"},
        {"prefix": "#"},
        {"port": 70000},
    ],
)
def test_text_cannot_become_a_rule(tmp_path, changes):
    with pytest.raises(InputError):
        write_broker(tmp_path / "mqtt", **{"hosts": ["127.0.0.1"], "users": USERS} | changes)
    assert not (tmp_path / "mqtt").exists()


@pytest.mark.parametrize("host", ["broker.invalid", "192.0.2.1", "127.0.0.1.invalid", "[100::1]"])
def test_plain_text_to_another_host_is_refused_before_any_lookup(monkeypatch, host):
    touched = []

    def no_network(*arguments, **_):
        touched.append(arguments)
        raise OSError

    for name in ("socket", "getaddrinfo", "gethostbyname", "create_connection"):
        monkeypatch.setattr(socket, name, no_network)
    with pytest.raises(InputError, match="allow_plaintext"):
        Client(f"mqtt://{host}")
    tank = f"""
        name = "tank1"
        sample_time = 1.0
        measurement = {{setpoint = 7.0, range = [5.5, 8.6], trip = [4.0, 10.1]}}
        output = {{range = [0.0, 20.0], start = 14.0, safe = 0.0}}
        [mqtt]
        url = "mqtt://{host}"
    """
    with pytest.raises(InputError, match="allow_plaintext"):
        parse_toml(tank.encode(), Config, "tank.toml")
    assert parse_toml(f"{tank}\nallow_plaintext = true".encode(), Config, "tank.toml").mqtt
    monkeypatch.setenv("PHLOCK_ALLOW_PLAINTEXT", "1")
    assert find_settings(f"mqtt://{host}").allow_plaintext
    assert not touched


@pytest.mark.parametrize(
    "url", ["mqtts://lab:hunter2@127.0.0.1", "lab:hunter2", "mqtt://a:hunter2"]
)
def test_a_password_in_a_url_is_refused_and_not_repeated(url):
    with pytest.raises(InputError) as error:
        find_settings(url)
    assert "hunter2" not in str(error.value)


def test_credentials_come_from_the_user_file_or_the_environment(site, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="No broker is set"):
        find_settings()
    (tmp_path / "config").mkdir()
    (tmp_path / "config/phlock").symlink_to(site.home("lab"))
    with Client() as client:
        assert client.connected
    assert find_settings(f"mqtts://127.0.0.1:{site.port}/").username == "lab"
    assert find_settings("mqtt://127.0.0.1:1") == MqttSettings(url="mqtt://127.0.0.1:1")

    monkeypatch.setenv("PHLOCK_USERNAME", "wall")
    monkeypatch.setenv(
        "PHLOCK_PASSWORD", password := (site.home("wall") / "password").read_text()[:-1]
    )
    with Client() as client:
        assert client.connected
    assert password not in repr(find_settings())
