"""Where each message goes: `PREFIX/DEVICE/CHANNEL`."""

import re
from enum import StrEnum

DEVICE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
ONLINE, OFFLINE = b"online", b"offline"


class Channel(StrEnum):
    # From the device.
    AVAILABILITY = "availability"
    LIMITS = "limits"
    STATUS = "status"
    REPLY = "reply"  # followed by /SENDER
    # To the device. Commands and queries are apart so that a broker's ACL can tell them apart.
    COMMAND = "command"
    QUERY = "query"
    SETPOINT = "setpoint"  # a bare number, for Home Assistant


def topic(prefix: str, device: str, channel: str, *rest: str) -> str:
    return "/".join((prefix, device, channel, *rest))
