"""Talk to devices through an MQTT broker."""

from phlock.client.client import Client
from phlock.client.device import Device, PushResult
from phlock.client.fleet import DeviceState

__all__ = ["Client", "Device", "DeviceState", "PushResult"]
