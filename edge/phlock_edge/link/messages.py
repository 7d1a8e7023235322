"""The JSON messages, and the checks that come before any of them is parsed."""

import gzip
import itertools
import re
import zlib
from collections.abc import Sequence
from typing import Annotated, Generic, Self, TypeVar

import msgspec

from phlock_edge.commands import Command
from phlock_edge.errors import InputError
from phlock_edge.records import Status
from phlock_edge.schema import NonNegative, Record

T = TypeVar("T")

VERSION = 1
SIZE_LIMIT = 160 * 1024  # room for the largest tuning
DEPTH_LIMIT = 16
LONGEST_TTL = 300.0
HEARTBEAT = 5.0  # a device repeats its status this often, however slowly it ticks
CHUNK_ROWS = 1000
_UNPACKED_LIMIT = 8 * 1024 * 1024

Label = Annotated[str, msgspec.Meta(pattern=r"\A[A-Za-z0-9_.-]{1,64}\Z")]
Position = Annotated[int, msgspec.Meta(ge=0, le=2**53)]


class _Query(Record, frozen=True, tag_field="type"):
    pass


class GetStatus(_Query, frozen=True, tag="status"):
    pass


class GetTuning(_Query, frozen=True, tag="tuning"):
    pass


class GetHistory(_Query, frozen=True, tag="history"):
    pass


class GetSequence(_Query, frozen=True, tag="sequence"):
    seconds_ago: NonNegative


class GetSamples(_Query, frozen=True, tag="samples"):
    first: Position = 0


class GetEvents(_Query, frozen=True, tag="events"):
    first: Position = 0


Query = GetStatus | GetTuning | GetHistory | GetSequence | GetSamples | GetEvents


class Header(msgspec.Struct, frozen=True, kw_only=True):
    """Enough of a request to answer it, even if the rest is wrong."""

    version: int = VERSION
    id: Label
    sender: Label = "anonymous"


class QueryRequest(Header, frozen=True, kw_only=True, forbid_unknown_fields=True):
    query: Query


class CommandRequest(Header, frozen=True, kw_only=True, forbid_unknown_fields=True):
    stamp: Label  # from a recent status
    ttl: Annotated[float, msgspec.Meta(gt=0, le=LONGEST_TTL)] = 30.0  # seconds from the stamp
    command: Command


# What a device sends may gain fields, so those records do not forbid unknown ones.


class Reply(msgspec.Struct, frozen=True, kw_only=True):
    version: int = VERSION
    id: str | None
    accepted: bool
    message: str = ""
    busy: bool = False  # nothing was done, and the same request may be sent again
    result: msgspec.Raw = msgspec.Raw(b"null")


class Telemetry(Status, frozen=True, kw_only=True):
    version: int = VERSION
    stamp: str  # the moment of sending, on the device's monotonic clock
    age: float  # seconds since the loop last ticked
    stalled: bool  # the link is up, but the loop is not ticking


class Limits(msgspec.Struct, Generic[T], frozen=True, kw_only=True):
    version: int = VERSION
    config: T


class Chunk(msgspec.Struct, frozen=True, kw_only=True):
    """The journal's rows from `first` up to `next`. There are none yet where the two are equal."""

    first: int
    next: int
    data: bytes  # a JSON array in gzip, whose CRC-32 and length are the check

    @classmethod
    def pack(cls, first: int, following: int, rows: Sequence[object]) -> Self:
        data = gzip.compress(msgspec.json.encode(rows), compresslevel=5, mtime=0)
        return cls(first=first, next=following, data=data)

    def unpack(self, schema: type[T]) -> T:
        unpacker = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
        try:
            text = unpacker.decompress(self.data, _UNPACKED_LIMIT)
            if not unpacker.eof:
                raise zlib.error("cut short, or too large")
            return msgspec.json.decode(text, type=schema)
        except (zlib.error, msgspec.MsgspecError, UnicodeError, RecursionError) as error:
            raise InputError(f"A chunk of the journal is damaged: {error}.") from None


class _Versioned(msgspec.Struct):
    version: int = VERSION


_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def _too_deep(payload: bytes) -> bool:
    if payload.count(b"[") + payload.count(b"{") <= DEPTH_LIMIT:
        return False
    brackets = _STRING.sub(b"", payload).translate(None, _NOT_BRACKETS)
    depths = itertools.accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
    return any(depth > DEPTH_LIMIT for depth in depths)


def parse(payload: bytes, schema: type[T]) -> T:
    """JSON from the network, within the limits on size and depth. Raises only InputError."""
    if len(payload) > SIZE_LIMIT:
        raise InputError(f"The message is over {SIZE_LIMIT} bytes.")
    if _too_deep(payload):
        raise InputError(f"The message is nested more than {DEPTH_LIMIT} deep.")
    try:
        return msgspec.json.decode(payload, type=schema)
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise InputError(f"The message is not valid: {str(error)[:300]}.") from None


def decode(payload: bytes, schema: type[T]) -> T:
    """A message of this protocol's version."""
    version = parse(payload, _Versioned).version
    if version != VERSION:
        raise InputError(
            f"The message is of version {version}, and this phlock speaks version {VERSION}. "
            "Upgrade the older of the host and the device."
        )
    return parse(payload, schema)
