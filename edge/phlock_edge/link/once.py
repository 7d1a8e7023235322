"""Apply each command at most once, and never late, without trusting any wall clock.

Every status carries a stamp: a random name for this run of the daemon, and a reading of its
monotonic clock. A command quotes a stamp, and expires `ttl` seconds after it. A restart voids all
stamps, so the ids already seen need only be kept in memory, and only until they expire.
"""

import hashlib
import secrets
import time
from collections.abc import Callable
from typing import NamedTuple

import msgspec

from phlock_edge.commands import Command, Outcome
from phlock_edge.link.messages import LONGEST_TTL, CommandRequest


class _Seen(NamedTuple):
    when: float
    digest: bytes
    outcome: Outcome


class Once:
    """`apply` is for one thread, the rest for any."""

    def __init__(
        self,
        execute: Callable[[Command, float], Outcome],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._execute = execute
        self._clock = clock
        self._run = secrets.token_hex(6)
        self._began = clock()
        self._seen: dict[tuple[str, str], _Seen] = {}  # oldest first

    def stamp(self) -> str:
        return f"{self._run}-{int(1000 * (self._clock() - self._began))}"

    def made(self, stamp: str) -> bool:
        return stamp.partition("-")[0] == self._run

    def apply(self, request: CommandRequest) -> Outcome:
        now = self._clock() - self._began
        while self._seen and now - self._seen[oldest := next(iter(self._seen))].when > LONGEST_TTL:
            del self._seen[oldest]

        key = (request.sender, request.id)
        digest = hashlib.sha256(msgspec.json.encode(request.command)).digest()
        if seen := self._seen.get(key):
            if seen.digest != digest:
                return Outcome(False, "That id was used for another command. Use a new id.")
            return seen.outcome

        milliseconds = request.stamp.partition("-")[2]
        past = milliseconds.isdigit() and int(milliseconds) <= 1000 * now
        if not (past and self.made(request.stamp)):
            return Outcome(
                False,
                "The command's stamp is not from this run of the device, which may have restarted "
                "since. See in its status whether the command is still needed, and send a new one.",
            )
        left = int(milliseconds) / 1000 + request.ttl - now
        if left <= 0:
            return Outcome(
                False, f"The command expired {-left:.1f} s ago. Send it with a fresh stamp."
            )
        # Noted beforehand, so that even a command that fails half-way is not run again.
        failed = Outcome(False, "The device failed while applying the command. Check its status.")
        self._seen[key] = _Seen(now, digest, failed)
        outcome = self._execute(request.command, left)
        self._seen[key] = _Seen(now, digest, outcome)
        return outcome
