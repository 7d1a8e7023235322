"""Who may read and write which topics, as a Mosquitto ACL. Whatever is not listed is denied."""

from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum

from phlock_edge.link.settings import MqttSettings
from phlock_edge.link.topics import Channel, topic

_FLOW = "flow"  # set aside for `flow_topic`
_REPORTS = (Channel.AVAILABILITY, Channel.LIMITS, Channel.STATUS, f"{Channel.REPLY}/+")
_ORDERS = (Channel.COMMAND, Channel.SETPOINT, _FLOW)


class Role(StrEnum):
    DEVICE = "device"
    OPERATOR = "operator"
    VIEWER = "viewer"


def access_list(users: Mapping[str, Role], settings: MqttSettings) -> str:
    # A `pattern` rule would be shorter, but holds for every user: a viewer could pose as a device.
    return "\n".join(
        "\n".join([f"# {role}", f"user {name}", *_rules(name, role, settings), ""])
        for name, role in users.items()
    )


def _rules(name: str, role: Role, settings: MqttSettings) -> Iterator[str]:
    discovery = settings.home_assistant_prefix
    reads: Sequence[str]
    writes: Sequence[str]
    if role is Role.DEVICE:
        yield f"topic write {discovery}/+/phlock_{name}/+/config"
        device, writes = name, _REPORTS
        reads = (*_ORDERS, Channel.QUERY, Channel.AVAILABILITY, Channel.STATUS)
    else:
        yield f"topic read {discovery}/#"
        device, reads = "+", _REPORTS
        writes = (*_ORDERS, Channel.QUERY) if role is Role.OPERATOR else (Channel.QUERY,)
    for access, channels in (("read", reads), ("write", writes)):
        for channel in channels:
            yield f"topic {access} {topic(settings.prefix, device, channel)}"
