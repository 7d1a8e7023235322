"""Find the header and the data among the first rows of a table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from phlock.logs.cells import is_missing, plain
from phlock.logs.numbers import is_number
from phlock.logs.stamps import is_stamp

Row = Sequence[str]

_PROFILE_ROWS = 40
_UNIT = re.compile(
    r"[(\[].*[)\]]|[^\s(_]{0,5}[/%°]\S{0,5}|[hdmy:.s-]+|[mµμnk]?(?:s|l|v|a|g|pa|bar)|secs?|seconds|mins?"
    r"|minutes|hrs?|hours|ph|su|ppm|rpm|[gl]p[hm]|deg ?[cf]|[cfk]|utc|ts|rn|smp|avg|units?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    header: Row  # empty if there is none
    units: Row
    first: int  # the index of the first row of data
    titles: int  # how many rows above it were neither header nor units
    width: int  # of the usual row of data, without empty cells at its end
    share: float  # of the filled cells, how many hold values


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def filled_width(row: Sequence[object]) -> int:
    return next((n for n in range(len(row), 0, -1) if str(row[n - 1]).strip()), 0)


def find_layout(rows: Sequence[Row]) -> Layout | None:
    """None if the rows hold no values. The last rows show which columns should."""
    last = [row for row in rows if any(map(is_value, row))][-_PROFILE_ROWS:]
    if not last:
        return None
    last = last[len(last) // 4 :]
    cells = [(n, is_value(c)) for row in last for n, c in enumerate(row) if not is_missing(c)]
    votes = Counter(cells)
    columns = {n for n, _ in votes if votes[n, True] >= max(votes[n, False], 1)}
    kinds = [_kind(row, columns) for row in rows]
    first = _first_data(rows, kinds)
    if first is None:
        return None
    above = [row for row, kind in zip(rows[:first], kinds, strict=False) if kind != "empty"]
    header, units = _header_and_units(above, columns)
    return Layout(
        header=header,
        units=units,
        first=first,
        titles=sum(map(bool, map(filled_width, rows[:first]))) - bool(header) - bool(units),
        width=Counter(map(filled_width, last)).most_common(1)[0][0],
        share=sum(value for _, value in cells) / len(cells),
    )


def _kind(row: Row, columns: set[int]) -> str:
    values = [is_value(cell) for n, cell in enumerate(row) if n in columns and not is_missing(cell)]
    if not values:
        return "empty"
    if not any(values):
        return "header" if len(values) == len(columns) else "text"
    return "data" if 2 * sum(values) > len(values) or is_value(row[0]) else "text"


def _first_data(rows: Sequence[Row], kinds: list[str]) -> int | None:
    """A line of export details may hold numbers too, but then the header soon follows it."""
    data = [n for n, kind in enumerate(kinds) if kind == "data"]
    headers = [n for n, kind in enumerate(kinds) if kind == "header" and rows[n] not in rows[:n]]
    return next((n for n in data if not any(n < m < n + 4 for m in headers)), None)


def _header_and_units(above: list[Row], columns: set[int]) -> tuple[Row, Row]:
    def named(row: Row) -> int:
        return sum(n in columns and bool(c.strip()) and not is_value(c) for n, c in enumerate(row))

    most = max(map(named, above), default=0)
    if 2 * most <= len(columns) and not (most and filled_width(above[-1]) > max(columns)):
        return (), ()
    fullest = [n for n, row in enumerate(above) if named(row) == most]
    at = next((n for n in reversed(fullest) if not _is_units(above[n])), fullest[0])
    below = above[at + 1 : at + 2]
    return above[at], below[0] if below and _is_units(below[0]) else ()


def _is_units(row: Row) -> bool:
    cells = [plain(cell).strip() for cell in row if cell.strip()]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)
