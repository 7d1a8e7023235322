"""Versioned JSON documents: the one way that models, tunings and saved state are stored."""

import codecs
from typing import TypeVar

import msgspec

from phlock_edge.errors import InputError

T = TypeVar("T")


class _Envelope(msgspec.Struct):
    format: str = ""
    version: int = 0


def encode_document(document: msgspec.Struct) -> bytes:
    return msgspec.json.format(msgspec.json.encode(document), indent=1) + b"\n"


def decode_document(data: bytes, schema: type[T], *, kind: str, version: int, source: str) -> T:
    """Parse a document whose `format` field is "phlock-<kind>", checking all of it."""
    try:
        utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
        envelope = msgspec.json.decode(text, type=_Envelope)
    except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
        raise InputError(
            f"{source} is not a phlock {kind}: {error}. Give the JSON file as phlock wrote it."
        ) from None
    if envelope.format != f"phlock-{kind}":
        found = f"its format is {envelope.format[:40]!r}" if envelope.format else "it has no format"
        raise InputError(f"{source} is not a phlock {kind}: {found}. Give a {kind} file.")
    if envelope.version != version:
        raise InputError(
            f"{source} is a {kind} of version {envelope.version}, and this phlock reads version "
            f"{version}. Upgrade phlock, or make the {kind} again with this one."
        )
    try:
        return msgspec.json.decode(text, type=schema)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(
            f"{source} is not a valid {kind}: {error}. Correct that, or make the {kind} again."
        ) from None
