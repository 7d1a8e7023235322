"""Cells, and the shapes that let a column of them be parsed in bulk.

The shape of a cell is its text with every digit made 0. A column has few shapes, so a pattern is
matched once for each, and the spans that it finds serve every cell of that shape.
"""

import unicodedata
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

Cell = str | float | None
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

JOINT = "\0"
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


def join(cells: Sequence[Cell]) -> str:
    """As one text, in which one call can work on every cell."""
    try:
        return JOINT.join(cast("Sequence[str]", cells))
    except TypeError:
        return JOINT.join(map(as_text, cells))


def by_shape(cells: Sequence[Cell]) -> Iterator[tuple[str, Indices, list[str]]]:
    """Each shape, with the positions and the text of the cells that have it."""
    joined = plain(join(cells))
    texts = joined.split(JOINT)
    if len(texts) != len(cells):  # a cell held the joint itself
        yield from by_shape([as_text(cell).replace(JOINT, "") for cell in cells])
        return
    shapes = shape_of(joined)
    first = shapes[: len(texts[0])]
    if shapes + JOINT == (first + JOINT) * (len(shapes) // (len(first) + 1) + 1):
        yield first, np.arange(len(texts)), texts
        return
    each = shapes.split(JOINT)
    codes = {shape: code for code, shape in enumerate(dict.fromkeys(each))}
    labels = np.fromiter(map(codes.__getitem__, each), np.intp, len(each))
    for shape, rows in zip(codes, positions_by_label(labels, len(codes)), strict=True):
        yield shape, rows, [texts[row] for row in rows.tolist()]


def positions_by_label(labels: Indices, count: int) -> list[Indices]:
    """For each label from 0 to `count` - 1, where it stands."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])
