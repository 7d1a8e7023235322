"""Numbers, in the spellings of spreadsheets and loggers."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import msgspec
import numpy as np

from phlock.logs.cells import JOINT, Cell, as_text, by_shape, is_missing, join, plain, shape_of
from phlock.logs.notes import listed, quoted
from phlock.types import Array

_LARGEST = 1e30  # instruments write 9.9e37 for "out of range"
_SWITCHES = {"on": 1.0, "off": 0.0, "true": 1.0, "false": 0.0, "open": 1.0, "closed": 0.0}
_MULTIPLIERS = frozenset({"k", "K", "M", "Mil"})
_NUMBER = re.compile(
    r"\s*(?:pH\s*)?(?P<bracket>\()?"
    r"(?P<number>[+-]?(?P<digits>0+(?:[,.' ]000)*(?:[.,]0*)?|[.,]0+)(?:[eE][+-]?0+)?)"
    r"(?(bracket)\)|(?P<minus>-)?)\s*(?P<unit>(?:[^\W\d_]|[%°])[^\s,;:|]{0,11}(?: / \w+)?)?\s*"
)
_EITHER = re.compile(r"0{1,3}[.,]000")


class _Spelling(NamedTuple):
    span: slice
    sign: float
    unit: str
    point: str  # the decimal mark, or the one that a grouping mark implies; "" if there is none
    ambiguous: bool  # as 1,234 and 1.234 are


@lru_cache(maxsize=4096)
def _spelling(shape: str) -> _Spelling | None:
    match = _NUMBER.fullmatch(shape) if len(shape) < 80 else None
    if match is None:
        return None
    marks = re.findall("[.,]", match["digits"])
    point = marks[-1] if marks else ""
    if marks.count(point) > 1:
        point = "." if point == "," else ","
    if point in marks[:-1]:
        return None
    return _Spelling(
        span=slice(*match.span("number")),
        sign=-1.0 if match["bracket"] or match["minus"] else 1.0,
        unit=match["unit"] or "",
        point=point,
        ambiguous=bool(_EITHER.fullmatch(match["number"].lstrip("+-"))),
    )


def is_number(text: str) -> bool:
    return _spelling(shape_of(plain(text))) is not None or text.strip().lower() in _SWITCHES


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    for cell in cells:
        text = plain(as_text(cell))
        spelling = _spelling(shape_of(text))
        # No one groups the thousands of a number that starts with zero.
        if spelling and (not spelling.ambiguous or text[spelling.span].lstrip("+-")[0] == "0"):
            marks.add(spelling.point)
    return marks - {""}


def _floats(cells: Sequence[Cell]) -> Array:
    """msgspec is several times as fast as `float`, but takes only JSON's spelling of a number."""
    try:
        return np.array(msgspec.convert(cells, list[float], strict=False))
    except msgspec.ValidationError:
        return np.array(cells, dtype=np.float64)


class NumberColumn:
    """Parses one column, a batch at a time, and remembers what it met."""

    def __init__(self, given_mark: str | None, file_marks: set[str]) -> None:
        self._mark = given_mark
        self._file_marks = file_marks
        self._units: set[str] = set()
        self._ambiguous = ""
        self.assumption = ""
        self.unreadable = 0
        self.example = ""  # of the unreadable cells

    @property
    def unit(self) -> str:
        return max(self._units, default="")

    @property
    def problem(self) -> str:
        """Why the values cannot be trusted, if they cannot."""
        if self._ambiguous:
            return (
                f"has {quoted(self._ambiguous)}, where the mark may be decimal or group thousands. "
                "Give --decimal comma or --decimal point"
            )
        if len(self._units - {""}) > 1 or ("" in self._units and self._units & _MULTIPLIERS):
            return f"mixes the units {listed(sorted(self._units))}. Export it in one unit"
        return ""

    def parse(self, cells: Sequence[Cell]) -> Array:
        """The values, with NaN for each cell that holds none."""
        values = self._parse_plain(cells)
        if values is None:
            values = np.full(len(cells), np.nan)
            for shape, rows, texts in by_shape(cells):
                values[rows] = self._parse_shape(shape, texts, cells)
        values[np.abs(values) > _LARGEST] = np.nan
        return values

    def _parse_plain(self, cells: Sequence[Cell]) -> Array | None:
        if self._mark == "," or (self._mark is None and "," in self._file_marks):
            joined = join(cells) + JOINT
            in_doubt = self._mark is None and f",000{JOINT}" in shape_of(joined).replace(" ", "")
            if "." in joined or in_doubt or joined.count(JOINT) > len(cells):
                return None
            cells = joined.replace(",", ".").split(JOINT)[:-1]
        try:
            values = _floats(cells)
        except (ValueError, OverflowError):
            return None
        self._units.add("")
        return values

    def _parse_shape(self, shape: str, texts: list[str], column: Sequence[Cell]) -> Array | float:
        spelling = _spelling(shape)
        if spelling is None:
            word = shape.strip().lower()
            if word not in _SWITCHES and not is_missing(word):
                self.unreadable += len(texts)
                self.example = self.example or texts[0]
            return _SWITCHES.get(word, np.nan)
        self._units.add(spelling.unit)
        point = spelling.point
        if spelling.ambiguous:
            point = self._settle_mark(texts[0].strip(), point, column)
        if len(shape[spelling.span]) < len(shape):
            texts = [text[spelling.span] for text in texts]
        ordinary = str.maketrans({mark: "." if mark == point else None for mark in ".,' "})
        digits = "\n".join(texts).translate(ordinary).split("\n")
        return spelling.sign * _floats(digits)

    def _settle_mark(self, text: str, written: str, column: Sequence[Cell]) -> str:
        """The decimal mark of a cell such as 1,234: by the column, or else by the file."""
        if self._mark:
            return self._mark
        if written == "." and "," not in self._file_marks and "," not in join(column):
            return "."
        marks = decimal_marks(set(column)) or self._file_marks
        if len(marks) != 1:
            self._ambiguous = self._ambiguous or text
            return written
        (self._mark,) = marks
        role = "the decimal mark" if self._mark == written else "a mark of thousands"
        self.assumption = f"{quoted(text)} was read with {written!r} as {role} (see --decimal)"
        return self._mark
