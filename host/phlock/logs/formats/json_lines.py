"""JSON Lines: one object a line. The keys of nested objects are joined by dots."""

import json
from collections.abc import Iterator
from itertools import chain, islice
from typing import cast

import msgspec

from phlock.logs.formats.grid import BATCH_ROWS, Batch, Sheet, check_width
from phlock.logs.notes import Notes
from phlock_edge.errors import InputError

_Object = dict[str, object]

_DECODER = msgspec.json.Decoder(_Object)
_DEEPEST = 8


def recognises(head: list[str]) -> bool:
    opening = "".join("".join(head[:2]).split())
    if opening.startswith(("[{", "[[")) or head[0].strip() == "{":
        raise InputError(
            "it is one JSON document. Give JSON Lines, with one object a line, or CSV."
        )
    return 2 * sum(line.lstrip().startswith("{") for line in head) > len(head)


def read(lines: Iterator[str], notes: Notes) -> Sheet:
    def batches() -> Iterator[Batch]:
        while batch := list(islice(lines, BATCH_ROWS)):
            try:
                objects = list(map(_DECODER.decode, batch))
            except (msgspec.MsgspecError, RecursionError):
                objects = list(_decode_each(batch, notes))
            if columns := _columns(objects):
                yield columns

    return Sheet(batches())


def _decode_each(lines: list[str], notes: Notes) -> Iterator[_Object]:
    """Slower, but it survives a broken line, and takes the NaN that Python programs write."""

    for line in filter(str.strip, lines):
        try:
            decoded = json.loads(line.strip().rstrip(","))
        except (ValueError, RecursionError):
            decoded = None
        if isinstance(decoded, dict):
            yield decoded
        else:
            notes.count("Lines dropped for not being whole JSON objects")


def _columns(objects: list[_Object], prefix: str = "", depth: int = 0) -> Batch:
    names = dict.fromkeys(chain.from_iterable(objects))
    check_width(len(names))
    batch: Batch = {}
    for name in names:
        cells = [entry.get(name) for entry in objects]
        kinds = set(map(type, cells))
        if dict in kinds and depth < _DEEPEST:
            inner = [cell if isinstance(cell, dict) else {} for cell in cells]
            batch |= _columns(inner, f"{prefix}{name}.", depth + 1)
        if kinds & {dict, list}:
            cells = [None if isinstance(cell, dict | list) else cell for cell in cells]
        batch[prefix + name] = cast("list[str | float | None]", cells)
    return batch
