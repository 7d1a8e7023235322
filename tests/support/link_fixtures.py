"""Fixtures for the tests of both ends of the link."""

import os

import pytest

from phlock.client import Client
from tests.support.broker import Mosquitto, Peer
from tests.support.tank import LiveTank

PATIENT = 60  # seconds; a loaded machine is slow, and nothing here waits that long when all is well


@pytest.fixture(autouse=True)
def no_user_settings(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("PHLOCK_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def tank(tmp_path, broker):
    with LiveTank(tmp_path, broker.url) as tank:
        tank.wait_online()
        yield tank


@pytest.fixture
def client(broker):
    with Client(broker.url, timeout=PATIENT) as client:
        yield client


@pytest.fixture
def device(tank, client):
    return client.device(tank.name)


@pytest.fixture
def peer(broker):
    with Peer(broker.port, "phlock/+/reply/#", "phlock/+/status", "phlock/+/availability") as peer:
        yield peer
