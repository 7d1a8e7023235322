"""Dates and times of day, as text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from phlock.logs.cells import Cell, by_shape, plain, shape_of
from phlock.logs.notes import Notes
from phlock.types import Array
from phlock_edge.errors import InputError

DAY = 86400.0
DATE_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES = (
    r"(?P<first>0000|00?)(?P<mark>[-/.])\ ?(?P<second>00?)(?P=mark)\ ?(?P<third>0000|00?)\.?",
    r"(?P<first>0000)年(?P<second>00?)月(?P<third>00?)日",
    r"(?P<first>0000)(?P<second>00)(?P<third>00)(?=[T_ ]00)",
    rf"(?P<third>00?)\.?[- /]?{_MONTH}[- /,]*(?P<first>0000|00)",
    rf"{_MONTH}[- ](?P<third>00?)(?:st|nd|rd|th)?[-, ]+(?P<first>0000)",
)
_CLOCK = (
    r"(?P<hour>0{{1,4}}){0}(?P<minute>00)(?:{0}(?P<seconds>00))?(?:[.,:](?P<fraction>0+))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*"
    r"(?P<zone>(?:Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<zone_hour>00?):?(?P<zone_minute>00)?)?)"
    r"(?:\s*(?-i:[A-Z]{{2,4}}T))?"  # a name such as CEST fixes no offset
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_PATTERNS = [
    re.compile(rf"\s*{pattern}\s*", re.IGNORECASE)
    for pattern in (
        _CLOCK.format(":"),
        *(rf"{_WEEKDAY}{day}(?:[T_, ]+{_CLOCK.format('[:.]')})?" for day in _DATES),
        rf"{_WEEKDAY}{_MONTH} +(?P<third>00?) {_CLOCK.format(':')} (?P<first>0000)",  # ctime
        rf"{_DATES[2]}[T_ ]{_CLOCK.format('').replace('0{1,4}', '00')}",
    )
]


@lru_cache(maxsize=4096)
def _match(shape: str) -> re.Match[str] | None:
    if len(shape) > 64:
        return None
    return next(filter(None, (pattern.fullmatch(shape) for pattern in _PATTERNS)), None)


def is_stamp(text: str) -> bool:
    return _match(shape_of(plain(text))) is not None


@dataclass(frozen=True)
class Stamps:
    """A column of them. The order of a date's fields can only be told from the whole column."""

    dates: Array  # the three fields as written, four digits each; NaN where there is no date
    seconds: Array  # since midnight, in UTC if `zoned`; NaN where there is no time of day
    zoned: bool = False
    two_fields: bool = False  # such as 12:30, which may be hours or minutes

    @property
    def has_dates(self) -> bool:
        return bool(np.isfinite(self.dates).any())

    @property
    def has_times(self) -> bool:
        return bool(np.isfinite(self.seconds).any())


class StampColumn:
    """Parses one column, a batch at a time."""

    def __init__(self) -> None:
        self._zoned = False
        self._two_fields = True

    def parse(self, cells: Sequence[Cell]) -> Array:
        """A row of date and seconds for each cell."""
        parsed = np.full((len(cells), 2), np.nan)
        for shape, rows, texts in by_shape(cells):
            if match := _match(shape):
                fields = _Fields(match, texts)
                parsed[rows, 0], parsed[rows, 1] = fields.date(), fields.seconds()
                self._zoned |= fields.has("zone")
                self._two_fields &= not (fields.has("seconds") or fields.has("fraction"))
        return parsed

    def finish(self, parsed: Array) -> Stamps:
        return Stamps(parsed[:, 0], parsed[:, 1], self._zoned, self._two_fields)


class _Fields:
    """The numbers in cells of one shape."""

    def __init__(self, match: re.Match[str], texts: list[str]) -> None:
        self._match = match
        self._words = {name: text.lower() for name, text in match.groupdict("").items()}
        characters = "".join(texts).encode("ascii", "replace")
        self._digits = np.frombuffer(characters, np.uint8).reshape(len(texts), -1) - ord("0")

    def has(self, name: str) -> bool:
        return bool(self._words.get(name))

    def date(self) -> Array | float:
        if not self.has("first"):
            return np.nan
        first, second = self._number("first"), self._number("second")
        if self.has("month"):
            first = np.where(first < 100, first + 2000, first)
            second = second + _MONTHS.index(self._words["month"]) + 1
        return first * 1e8 + second * 1e4 + self._number("third")

    def seconds(self) -> Array | float:
        if not self.has("hour"):
            return np.nan
        hour, minute, second = map(self._number, ("hour", "minute", "seconds"))
        fraction = self._number("fraction") / 10.0 ** len(self._words["fraction"])
        if self.has("fraction") and not self.has("seconds"):  # 55:27.3 has no hours
            return hour * 60 + minute + fraction
        if self.has("half"):
            hour = hour % 12 + (12 if self._words["half"] == "p" else 0)
        zone = self._number("zone_hour") * 3600 + self._number("zone_minute") * 60
        total = hour * 3600 + minute * 60 + second + fraction
        total += zone if self._words["sign"] == "-" else -zone
        return np.where((minute < 60) & (second <= 60), total, np.nan)

    def _number(self, name: str) -> Array:
        if not self.has(name):
            return np.zeros(len(self._digits))
        start, end = self._match.span(name)
        number: Array = self._digits[:, start:end] @ 10.0 ** np.arange(end - start)[::-1]
        return number


def epoch_seconds(stamps: Stamps, order: str | None, notes: Notes) -> Array:
    """Seconds since 1970, taking a local time as if it were UTC; NaN where there is no date."""
    written, rows = np.unique(stamps.dates, return_inverse=True)
    seconds = stamps.seconds if stamps.has_times else 0.0
    codes = [int(code) for code in written[np.isfinite(written)]]

    def read(order: str) -> Array:
        days = np.array([_days(code, order) for code in codes] + [np.nan])
        return np.asarray(days[rows] * DAY + seconds)

    if order or all(code // 10**8 > 31 for code in codes):
        return read(order or "ymd")
    readings = {order: read(order) for order in DATE_ORDERS}
    valid = {order: np.isfinite(times).sum() for order, times in readings.items()}
    possible = {o: times for o, times in readings.items() if valid[o] == max(valid.values())}
    order, reason = _likely_order(possible, codes)
    notes.say(f"Dates were read as {DATE_ORDERS[order]}, {reason} (see --dates)")
    return readings[order]


def _likely_order(possible: dict[str, Array], codes: list[int]) -> tuple[str, str]:
    if len(possible) == 1:
        return next(iter(possible)), "the only order that fits"
    if len(codes) == 1:
        return next(iter(possible)), "though with a single date the order changes no interval"
    unbroken = [
        order
        for order, times in possible.items()
        if np.diff(np.sort(times[np.isfinite(times)])).max(initial=0) <= DAY
    ]
    if len(unbroken) == 1:
        return unbroken[0], "the only order in which the days follow one another"
    example = "/".join(f"{field:02}" for field in _fields(codes[0]))
    flags = " or ".join(f"--dates {order}" for order in possible)
    raise InputError(
        f"the order of day and month in dates like {example} is unclear. Give {flags}."
    )


def _fields(code: int) -> tuple[int, int, int]:
    return code // 10**8, code // 10**4 % 10**4, code % 10**4


def _days(code: int, order: str) -> float:
    fields = _fields(code)
    named = dict(zip("ymd" if fields[0] > 31 else order, fields, strict=True))
    year = named["y"] + (2000 if named["y"] < 100 else 0)
    try:
        return (date(year, named["m"], named["d"]) - date(1970, 1, 1)).days
    except ValueError:
        return np.nan
