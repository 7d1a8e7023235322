"""Rows of text as aligned columns, for a terminal."""

from collections.abc import Iterable, Sequence

from phlock_edge.describe import printable


def table(rows: Iterable[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
