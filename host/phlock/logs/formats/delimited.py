"""Text with a comma, semicolon, tab, bar or white space between cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from phlock.logs.formats.grid import Sheet, no_data, sheet_from
from phlock.logs.formats.layout import Layout, Row, filled_width, find_layout
from phlock.logs.notes import Notes
from phlock.logs.source import Text
from phlock_edge.errors import InputError

_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_COMMENT_MARK = re.compile(r"^\s*# +(?=[^\W\d])")  # before a header, as NumPy writes it
_NEVER_IN_NUMBERS = ("\t", ";", "|")
_SPACES = "spaces"
_OTHER_SPACINGS = {
    "wide spaces": re.compile(r"\s{2,}"),
    # Not before a unit in brackets, nor inside a date and time.
    "spaces between values": re.compile(r"\s+(?![\s(\[]|\d+:\d\d|[AP]M\b)"),
}


def read(head: list[str], rest: Iterator[str], text: Text, notes: Notes) -> Sheet:
    declared = _DECLARED.fullmatch(head[0])
    head = head[1:] if declared else head
    head = [_COMMENT_MARK.sub("", line) for line in head]
    separator, layout = _choose_separator(head, declared[1] if declared else None)
    surplus = layout.width - len(layout.header) if layout.header else 0
    # Spaces leave no trace of an empty cell, so there the header must match exactly.
    if surplus > 0 or (surplus and len(separator) > 1):
        raise InputError(
            f"its rows have {layout.width} cells and its header has {len(layout.header)}. "
            "Name each column once; with decimal commas or spaces in names, separate by tabs."
        )
    rows = islice(split(chain(head, rest), separator, notes), layout.first, None)
    sheet = sheet_from(layout, rows, notes, lambda: text.ends_mid_line)
    return replace(sheet, semicolons=separator == ";")


def split(lines: Iterable[str], separator: str, notes: Notes) -> Iterator[Row]:
    if separator == _SPACES:
        return map(str.split, lines)
    if spacing := _OTHER_SPACINGS.get(separator):
        return (spacing.split(line.strip()) for line in lines)
    return _split_quoted(lines, separator, notes)


def _split_quoted(lines: Iterable[str], separator: str, notes: Notes) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = 0
    try:
        while batch := list(islice(reader, 256)):
            rows += len(batch)
            yield from batch
    except csv.Error:
        raise InputError(
            f"a quotation mark after row {rows} is never closed. Remove it or close it."
        ) from None
    notes.count("Lines that continue a cell in quotation marks", reader.line_num - rows)


def _choose_separator(head: list[str], declared: str | None) -> tuple[str, Layout]:
    """Commas and spaces also occur inside cells, so they must win on what they yield."""
    present = [mark for mark in (*_NEVER_IN_NUMBERS, ",") if any(mark in line for line in head)]
    layouts = {}
    for separator in [declared] if declared else [*present, _SPACES, *_OTHER_SPACINGS]:
        if layout := find_layout(list(split(head, separator, Notes()))):
            parted = layout.width > 1
            if parted and (separator in _NEVER_IN_NUMBERS or _merit(layout) == (True, True, 1)):
                return separator, layout
            layouts[separator] = layout
    if not layouts:
        raise no_data()
    return max(layouts.items(), key=lambda entry: _merit(entry[1]))


def _merit(layout: Layout) -> tuple[bool, bool, float]:
    fits = not layout.header or filled_width(layout.header) == layout.width
    return layout.width > 1 and layout.share > 0.5, fits, layout.share
