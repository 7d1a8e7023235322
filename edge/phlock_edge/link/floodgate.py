"""Leave a flooded topic for a while, so that no backlog builds up in front of the other topics."""

import time
from collections import Counter

from paho.mqtt.client import Client

FLOOD = 500  # messages on one topic within a second
PAUSE = 2.0


class Floodgate:
    """For one connection of `client`, on its network thread."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._counts = Counter[str]()
        self._count_until = 0.0
        self._closed_until: dict[str, float] = {}

    def admit(self, pattern: str) -> bool:
        if pattern in self._closed_until:
            return False
        if (now := time.monotonic()) > self._count_until:
            self._counts.clear()
            self._count_until = now + 1
        self._counts[pattern] += 1
        if self._counts[pattern] >= FLOOD:
            self._client.unsubscribe(pattern)
            self._closed_until[pattern] = now + PAUSE
        return True

    def reopen(self) -> None:
        for pattern, until in list(self._closed_until.items()):
            if time.monotonic() > until:
                del self._closed_until[pattern]
                self._client.subscribe(pattern)
