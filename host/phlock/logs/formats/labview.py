"""LabVIEW measurement files (.lvm): segments of data, each below a block of settings."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from phlock.logs.formats.grid import Sheet, no_data, sheet_from
from phlock.logs.formats.layout import Layout, Row
from phlock.logs.notes import Notes
from phlock.logs.source import Text
from phlock_edge.errors import InputError


def read(head: list[str], rest: Iterator[str], text: Text, notes: Notes) -> Sheet:
    separator = "," if any(line.startswith("Separator,") for line in head) else "\t"
    rows = (line.split(separator) for line in chain(head, rest))
    settings: dict[str, str] = {}
    for header in rows:
        if header[0] == "X_Value":
            break
        _note_setting(header, settings)
    else:
        raise no_data()
    layout = Layout(header, units=(), first=0, titles=0, width=len(header), share=1)
    sheet = sheet_from(layout, _data(rows, settings), notes, as_rows=list, text=text)
    return replace(sheet, units={"X_Value": "s"}, decimal_mark=settings.get("Decimal_Separator"))


def _note_setting(row: Row, settings: dict[str, str]) -> None:
    settings[row[0]] = row[1].strip() if len(row) > 1 else ""


def _data(rows: Iterator[list[str]], settings: dict[str, str]) -> Iterator[Row]:
    """The rows of every segment, with the time filled in where the file only implies it."""
    position = 0
    for row in rows:
        if row[0][:1].isalpha() or row[0].startswith("***"):
            _note_setting(row, settings)
            position = 0 if row[0] == "X0" else position
        elif any(map(str.strip, row)):
            if settings.get("X_Columns") == "No":
                time = _number(settings, "X0") + position * _number(settings, "Delta_X")
                row[0] = f"{time:.15e}"
            position += 1
            yield row


def _number(settings: dict[str, str], name: str) -> float:
    try:
        return float(settings[name].replace(",", "."))
    except (KeyError, ValueError):
        raise InputError(
            f"its LabVIEW header has no number for {name}. Save it with a time column."
        ) from None
