"""Home Assistant's MQTT discovery: one retained message for each entity."""

from collections.abc import Iterator

import msgspec

from phlock_edge.config import Config
from phlock_edge.link.connection import Message
from phlock_edge.link.messages import HEARTBEAT
from phlock_edge.link.settings import MqttSettings
from phlock_edge.link.topics import Channel, topic
from phlock_edge.records import Mode

_LONGEST_STATE = 255


def _text(expression: str) -> str:
    return f"(({expression}) or 'none')[:{_LONGEST_STATE}]"


# Component, key, name, the value as a template's expression, and further settings.
_SENSORS: tuple[tuple[str, str, str, str, dict[str, object]], ...] = (
    (
        "sensor",
        "ph",
        "pH",
        "value_json.measurement",
        {"device_class": "ph", "state_class": "measurement", "suggested_display_precision": 2},
    ),
    (
        "sensor",
        "output",
        "Output",
        "value_json.output",
        {"state_class": "measurement", "suggested_display_precision": 2},
    ),
    ("sensor", "target", "Target", "value_json.setpoint", {"device_class": "ph"}),
    (
        "sensor",
        "mode",
        "Mode",
        "value_json.mode",
        {"device_class": "enum", "options": list(Mode)},
    ),
    (
        "binary_sensor",
        "alarm",
        "Alarm",
        "'ON' if value_json.alarms else 'OFF'",
        {"device_class": "problem"},
    ),
    (
        "sensor",
        "alarms",
        "Alarms",
        _text("value_json.alarms | map(attribute='message') | join(' ')"),
        {},
    ),
    ("sensor", "inhibit", "Inhibited by", _text("value_json.inhibit"), {}),
)


def discovery(config: Config, settings: MqttSettings) -> Iterator[Message]:
    node = f"phlock_{config.name}"

    def entity(component: str, key: str, name: str, value: str, more: dict[str, object]) -> Message:
        description = {
            "name": name,
            "unique_id": f"{node}_{key}",
            "device": {"identifiers": [node], "name": config.name, "model": "phlock"},
            "availability_topic": topic(settings.prefix, config.name, Channel.AVAILABILITY),
            "state_topic": topic(settings.prefix, config.name, Channel.STATUS),
            # Home Assistant takes the text "None" for unknown.
            "value_template": f"{{{{ None if value_json.stalled else ({value}) }}}}",
        }
        return Message(
            f"{settings.home_assistant_prefix}/{component}/{node}/{key}/config",
            msgspec.json.encode(description | more),
            retained=True,
        )

    for component, key, name, value, more in _SENSORS:
        yield entity(component, key, name, value, more | {"expire_after": int(6 * HEARTBEAT)})

    low, high = config.measurement.range
    control = {
        "command_topic": topic(settings.prefix, config.name, Channel.SETPOINT),
        "min": low,
        "max": high,
        "step": 0.01,
        "mode": "box",
    }
    setpoint = entity("number", "setpoint", "Setpoint", "value_json.setpoint", dict(control))
    # An empty message removes the control, should an earlier configuration have allowed it.
    yield setpoint if settings.home_assistant_setpoint else setpoint._replace(payload=b"")
