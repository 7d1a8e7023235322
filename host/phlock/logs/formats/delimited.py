"""Text with a comma, semicolon, tab, bar or white space between cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, repeat

from phlock.logs.formats.grid import Sheet, no_data, sheet_from
from phlock.logs.formats.layout import Layout, Row, filled_width, find_layout
from phlock.logs.notes import Notes
from phlock.logs.source import Text
from phlock_edge.errors import InputError

_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_COMMENT_MARK = re.compile(r"^\s*# +(?=[^\W\d])")  # before a header, as NumPy writes it
_NEVER_IN_NUMBERS = ("\t", ";", "|")
_OPENS_A_CELL = re.compile(r'(^|[,;\t|]) *"[^"]*(""[^"]*)*$')
_LINES_IN_A_CELL = 20
_SPACES = "spaces"
_OTHER_SPACINGS = {
    "wide spaces": re.compile(r"\s{2,}"),
    # Not before a unit in brackets, nor inside a date and time.
    "spaces between values": re.compile(r"\s+(?![\s(\[]|\d+:\d\d|[AP]M\b)"),
}


def read(head: list[str], rest: Iterator[str], text: Text, notes: Notes) -> Sheet:
    declared = _DECLARED.fullmatch(head[0])
    head = head[1:] if declared else head
    head = [_COMMENT_MARK.sub("", line) for line in _rejoin(head)]
    separator, layout = _choose_separator(head, declared[1] if declared else None)
    surplus = layout.width - len(layout.header) if layout.header else 0
    # Spaces leave no trace of an empty cell, so there the header must match exactly.
    if surplus > 0 or (surplus and len(separator) > 1):
        raise InputError(
            f"its rows have {layout.width} cells and its header has {len(layout.header)}. "
            "Name each column once; with decimal commas or spaces in names, separate by tabs."
        )
    sheet = sheet_from(
        layout,
        chain(head[layout.first :], rest),
        notes,
        as_rows=partial(_as_rows, separator),
        as_cells=partial(_as_cells, separator) if len(separator) == 1 else None,
        text=text,
    )
    return replace(sheet, semicolons=separator == ";")


def _as_cells(separator: str, lines: list[str], width: int) -> list[str] | None:
    joined = separator.join(lines)
    if '"' in joined or set(map(str.count, lines, repeat(separator))) != {width - 1}:
        return None
    return joined.split(separator)


def _as_rows(separator: str, lines: list[str]) -> list[Row]:
    if separator == _SPACES:
        return list(map(str.split, lines))
    if spacing := _OTHER_SPACINGS.get(separator):
        return [spacing.split(line.strip()) for line in lines]
    parse = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):
        if len(rows := list[Row](parse(lines))) == len(lines):
            return rows
    # One at a time, so that a quotation mark that is never closed spoils only its own row.
    try:
        return [next(parse([line])) for line in _rejoin(lines)]
    except csv.Error as error:
        raise InputError(f"a row cannot be read: {error}. Give one sample a row.") from None


def _rejoin(lines: list[str]) -> list[str]:
    """Put together the lines of a cell in quotation marks that runs over several."""
    joined: list[str] = []
    opened = None
    for line in lines:
        joined.append(line)
        if line.count('"') % 2 == 0:
            continue
        if opened is not None and len(joined) - opened <= _LINES_IN_A_CELL:
            joined[opened:], opened = [" ".join(joined[opened:])], None
        else:
            opened = len(joined) - 1 if _OPENS_A_CELL.search(line) else None
    return joined


def _choose_separator(head: list[str], declared: str | None) -> tuple[str, Layout]:
    """Commas and spaces also occur inside cells, so they must win on what they yield."""
    present = [mark for mark in (*_NEVER_IN_NUMBERS, ",") if any(mark in line for line in head)]
    layouts = {}
    for separator in [declared] if declared else [*present, _SPACES, *_OTHER_SPACINGS]:
        if layout := find_layout(_as_rows(separator, head)):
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
