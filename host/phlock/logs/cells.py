"""Cells, and the shapes that let a column of them be parsed in bulk.

The shape of a cell is its text with every digit made 0. A column has few shapes, so a pattern is
matched once for each, and the spans that it finds serve every cell of that shape.
"""

import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

Cell = str | float | None
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_ZEROS = str.maketrans("123456789", "0" * 9)
_MISSING = frozenset(
    {"", "-", "--", "---", "?", "na", "n/a", "nan", "null", "none", "undefined"}
    | {"unavailable", "unknown"}
)


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def shape_of(text: str) -> str:
    return text.translate(_ZEROS)


def plain(text: str) -> str:
    """With full-width forms, fixed spaces and the typographic minus made ordinary."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")


def as_text(cell: Cell) -> str:
    return "" if cell is None else str(cell)


def by_shape(cells: Sequence[Cell]) -> Iterator[tuple[str, Indices, list[str]]]:
    """Each shape, with the positions and the text of the cells that have it."""
    joined = plain("\0".join([c if type(c) is str else as_text(c).strip("\0") for c in cells]))
    texts = joined.split("\0")
    if len(texts) != len(cells):  # a cell held the joint itself
        yield from by_shape([as_text(cell).replace("\0", "") for cell in cells])
        return
    shapes = shape_of(joined).split("\0")
    codes = {shape: code for code, shape in enumerate(dict.fromkeys(shapes))}
    if len(codes) == 1:
        yield shapes[0], np.arange(len(texts)), texts
        return
    labels = np.fromiter(map(codes.__getitem__, shapes), np.intp, len(shapes))
    for shape, rows in zip(codes, positions_by_label(labels, len(codes)), strict=True):
        yield shape, rows, [texts[row] for row in rows.tolist()]


def positions_by_label(labels: Indices, count: int) -> list[Indices]:
    """For each label from 0 to `count` - 1, where it stands."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])
