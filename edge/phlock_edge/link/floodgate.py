"""Leave a flooded topic for a while, so that no backlog stands in front of the other topics."""

import time
from collections import Counter
from collections.abc import Iterator

from paho.mqtt.client import Client

FLOOD = 500  # messages on one topic within a second
PAUSE = 2.0
_LONGEST_BACKLOG = 0.5  # seconds


class BacklogError(Exception):
    """The broker has queued so much on this topic that only a new connection is rid of it."""


class Floodgate:
    """For the network thread. It outlives a connection."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._count_until = 0.0
        self._closed_at: dict[str, float] = {}

    def is_closed(self, pattern: str) -> bool:
        return pattern in self._closed_at

    def admit(self, client: Client, pattern: str) -> bool:
        now = time.monotonic()
        if self.is_closed(pattern):
            if now - self._closed_at[pattern] > _LONGEST_BACKLOG:
                self._closed_at[pattern] = now
                raise BacklogError(pattern)
            return False
        if now > self._count_until:
            self._counts.clear()
            self._count_until = now + 1
        self._counts[pattern] += 1
        if self._counts[pattern] >= FLOOD:
            client.unsubscribe(pattern)
            self._closed_at[pattern] = now
        return True

    def reopen(self, client: Client) -> Iterator[int | None]:
        """Subscribe again where the pause is over, and give the ids of those requests."""
        for pattern, closed_at in list(self._closed_at.items()):
            if time.monotonic() - closed_at > PAUSE:
                del self._closed_at[pattern]
                yield client.subscribe(pattern)[1]
