"""From rows of cells to named columns."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import TypeVar

from phlock.logs.cells import Cell
from phlock.logs.formats.layout import Layout, Row, filled_width
from phlock.logs.notes import Notes
from phlock.logs.source import Text
from phlock_edge.errors import InputError

Batch = dict[str, Sequence[Cell]]
Record = TypeVar("Record")  # a line of text, or a row

COLUMN_LIMIT = 2000
BATCH_ROWS = 2048
_SUMMARY = re.compile(r"\s*(grand )?(totals?|sum|average|avg|mean|min|max|count):?\s*", re.I)


@dataclass(frozen=True)
class Sheet:
    batches: Iterator[Batch]
    units: dict[str, str] = field(default_factory=dict)
    named: bool = True  # False if the names were made up
    decimal_mark: str | None = None  # where the format states it
    semicolons: bool = False


def no_data() -> InputError:
    return InputError("it has no rows of numbers. Give a table with one sample a row.")


def check_width(columns: int) -> None:
    if columns > COLUMN_LIMIT:
        raise InputError(f"it has over {COLUMN_LIMIT} columns. Give one sample a row.")


def column_names(layout: Layout) -> list[str]:
    """Distinct names. A column with none is called by its position."""
    width = max(len(layout.header), layout.width)
    check_width(width)
    names: list[str] = []
    for position, cell in zip_longest(range(1, width + 1), layout.header, fillvalue=""):
        name = " ".join(str(cell).split())
        name = (name.lstrip("# ") if position == 1 else name) or f"column{position}"
        while name in names:
            name = f"{name} #{position}"
        names.append(name)
    return names


def sheet_from(
    layout: Layout,
    records: Iterator[Record],
    notes: Notes,
    *,
    as_rows: Callable[[list[Record]], list[Row]],
    as_cells: Callable[[list[Record], int], list[str] | None] | None = None,
    text: Text | None = None,
) -> Sheet:
    """`records` starts with the first row of data.

    `as_cells` is a short cut past `as_rows`: all the cells of a batch in one list, if each of its
    rows has the given width.
    """
    names = column_names(layout)
    width = len(names)
    notes.count("Lines skipped above the table", layout.titles)
    units = {n: unit.strip(" ()[]") for n, unit in zip(names, layout.units, strict=False)}

    def batches() -> Iterator[Batch]:
        batch = list(islice(records, BATCH_ROWS))
        while batch:
            following = list(islice(records, BATCH_ROWS))
            if len(following) < BATCH_ROWS:
                rows, following = as_rows(batch + following), []
                _trim_end(rows, text is not None and text.ends_mid_line, notes)
                cells = _aligned(rows, width, notes)
            else:
                quick = as_cells(batch, width) if as_cells else None
                cells = quick or _aligned(as_rows(batch), width, notes)
            if cells:
                yield {name: cells[n::width] for n, name in enumerate(names)}
            batch = following

    return Sheet(batches(), units, named=bool(layout.header))


def _aligned(rows: list[Row], width: int, notes: Notes) -> list[str]:
    """Exactly `width` cells of each row. In a longer row none can be trusted to be in its place."""
    if set(map(len, rows)) != {width}:
        fitting = [row for row in rows if not "".join(row[width:]).strip()]
        notes.count("Rows dropped for having more cells than the table", len(rows) - len(fitting))
        padding = [""] * width
        rows = [[*row, *padding][:width] for row in fitting]
    return list(chain.from_iterable(rows))


def _trim_end(rows: list[Row], ends_mid_line: bool, notes: Notes) -> None:
    if ends_mid_line and len(rows) > 2 and _is_cut_short(rows[-1], rows[-50:-1]):
        rows.pop()
        notes.say("The last line is cut short, and was dropped")
    kept = [row for row in rows[-10:] if not (row and _SUMMARY.fullmatch(row[0]))]
    if kept:
        notes.count("Rows of totals dropped", len(rows[-10:]) - len(kept))
        rows[-10:] = kept


def _is_cut_short(last: Row, before: list[Row]) -> bool:
    """Whether it has fewer cells, or fewer decimals at its end, than any row before it."""

    def extent(row: Row) -> tuple[int, int]:
        width = filled_width(row)
        decimals = re.search(r"[.,](\d+)\s*$", row[width - 1]) if width else None
        return width, len(decimals[1]) if decimals else 0

    return extent(last) < min(filter(any, map(extent, before)), default=(0, 0))
