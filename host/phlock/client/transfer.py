"""Copy a stretch of a device's journal, chunk by chunk, so that a break loses nothing."""

from collections.abc import Callable, Iterator
from typing import BinaryIO

import msgspec

from phlock_edge.errors import InputError
from phlock_edge.link.messages import SIZE_LIMIT, Chunk, parse
from phlock_edge.records import Sample


class Transfer:
    """Keeps the chunks in `spool`, one a line, and takes up from any that are already there."""

    def __init__(self, spool: BinaryIO, fetch: Callable[[int], Chunk], first: int) -> None:
        self._spool = spool
        self._fetch = fetch
        self._first = self.next = first
        self._resume()

    def run(self, last: int) -> Iterator[int]:
        """Fetch as far as sequence `last`, and yield the position after each chunk."""
        while self.next <= last:
            chunk = self._fetch(self.next)
            if chunk.next <= self.next:
                return
            self._spool.write(msgspec.json.encode(chunk) + b"\n")
            self._spool.flush()
            self.next = chunk.next
            yield self.next

    def samples(self, last: int) -> Iterator[Sample]:
        for _, samples in self._stored():
            yield from (sample for sample in samples if self._first <= sample.sequence <= last)

    def _stored(self) -> Iterator[tuple[Chunk, list[Sample]]]:
        self._spool.seek(0)
        while (line := self._spool.readline(SIZE_LIMIT)).endswith(b"\n"):
            chunk = parse(line, Chunk)
            yield chunk, chunk.unpack(list[Sample])

    def _resume(self) -> None:
        """Keep the chunks that are whole, cover the start, and are still what the device holds."""
        end, position, newest = 0, self._first, None
        try:
            for chunk, samples in self._stored():
                if not samples or chunk.first > position:
                    break
                end, position, newest = self._spool.tell(), chunk.next, samples[-1]
        except InputError:
            pass  # a line that a crash tore
        # The spool may be of another device, or of a journal that has since been replaced.
        if (
            newest is not None
            and position > self._first
            and self._fetch(newest.sequence).unpack(list[Sample])[:1] == [newest]
        ):
            self.next = position
        else:
            end = 0
        self._spool.seek(end)
        self._spool.truncate()
