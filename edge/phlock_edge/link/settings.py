"""The `[mqtt]` table."""

from phlock_edge.schema import Record


class MqttSettings(Record, frozen=True, kw_only=True):
    url: str
