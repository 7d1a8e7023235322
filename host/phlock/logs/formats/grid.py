"""From rows of cells to named columns."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from phlock.logs.cells import Cell
from phlock.logs.formats.layout import Layout, Row, filled_width
from phlock.logs.notes import Notes
from phlock_edge.errors import InputError

Batch = dict[str, Sequence[Cell]]

COLUMN_LIMIT = 2000
BATCH_ROWS = 4096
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
    layout: Layout, rows: Iterator[Row], notes: Notes, ends_mid_line: Callable[[], bool]
) -> Sheet:
    """`rows` starts with the first row of data."""
    names = column_names(layout)
    notes.count("Lines skipped above the table", layout.titles)
    units = {n: unit.strip(" ()[]") for n, unit in zip(names, layout.units, strict=False)}

    def batches() -> Iterator[Batch]:
        batch = list(islice(rows, BATCH_ROWS))
        while batch:
            following = list(islice(rows, BATCH_ROWS))
            if len(following) < BATCH_ROWS:
                batch, following = batch + following, []
                _trim_end(batch, ends_mid_line(), notes)
            if batch := _aligned(batch, len(names), notes):
                yield dict(zip(names, zip(*batch, strict=True), strict=True))
            batch = following

    return Sheet(batches(), units, named=bool(layout.header))


def _aligned(rows: list[Row], width: int, notes: Notes) -> list[Row]:
    """Rows of exactly `width` cells. In a longer row no cell can be trusted to be in its column."""
    if set(map(len, rows)) == {width}:
        return rows
    fitting = [row for row in rows if not "".join(row[width:]).strip()]
    notes.count("Rows dropped for having more cells than the table", len(rows) - len(fitting))
    padding = [""] * width
    return [[*row, *padding][:width] for row in fitting]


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
