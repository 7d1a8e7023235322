"""The `[io]` table."""

from phlock_edge.schema import Record


class IoSettings(Record, frozen=True, kw_only=True):
    driver: str
    port: str | None = None
