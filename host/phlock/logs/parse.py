"""Read a file into a `Table`, a batch of rows at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phlock.logs.cells import Cell, Indices, Mask, as_text, is_missing, positions_by_label
from phlock.logs.formats import open_sheet
from phlock.logs.formats.grid import Batch, Sheet, check_width, no_data
from phlock.logs.names import key
from phlock.logs.notes import Notes, quoted
from phlock.logs.numbers import NumberColumn, decimal_marks, is_number
from phlock.logs.source import open_binary
from phlock.logs.stamps import StampColumn, is_stamp
from phlock.logs.table import Table, blaming
from phlock.types import Array
from phlock_edge.errors import InputError
from phlock_edge.files import StrPath

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ",", None: None}
_SERIES_NAMES = (
    "entityid",
    "tag",
    "tagname",
    "field",
    "topic",
    "metric",
    "series",
    "sensor",
    "name",
)
_VALUE_NAMES = ("state", "value")
_SAMPLE = 50


def read_table(path: StrPath, *, decimal: str | None = None, encoding: str | None = None) -> Table:
    """The columns of a file in any format that `read_log` takes, as they stand."""
    if decimal not in _DECIMAL_MARKS:
        raise InputError(f"--decimal is {decimal!r}. Give point or comma.")
    notes = Notes()
    with open_binary(path) as file, blaming(path):
        sheet = open_sheet(file, encoding, notes)
        collector = _Collector(sheet, _DECIMAL_MARKS[decimal] or sheet.decimal_mark, notes)
        for batch in sheet.batches:
            collector.add(batch)
        return replace(collector.finish(), notes=notes.sentences())


class _Collector:
    def __init__(self, sheet: Sheet, decimal_mark: str | None, notes: Notes) -> None:
        self._sheet, self._decimal_mark, self._notes = sheet, decimal_mark, notes
        self._file_marks: set[str] = set()
        self._names: dict[str, None] = {}
        self._parsers: dict[str, NumberColumn | StampColumn] = {}
        self._parts: dict[str, list[tuple[int, Array]]] = {}  # each with its first row
        self._rows = 0
        self._restarts: list[int] = []
        self._long_form: tuple[str, str] | None = None  # the columns of series and of value
        self._series: dict[str, int] = {}
        self._labels: list[Indices] = []

    def add(self, batch: Batch) -> None:
        if not self._names:
            self._survey(batch)
        self._names |= dict.fromkeys(batch)
        check_width(len(self._names))
        parsed = {
            name: parser.parse(cells)
            for name, cells in batch.items()
            if (parser := self._parser(name, cells))
        }
        size = len(next(iter(batch.values())))
        is_data = np.zeros(size, np.bool_)
        for name, values in parsed.items():
            filled = np.isfinite(values).reshape(size, -1).any(axis=1)
            is_data |= filled
            if filled.any():
                self._parts.setdefault(name, []).append((self._rows, values))
        if not is_data.all():
            self._drop_other_rows(batch, is_data)
        if self._long_form:
            cells = batch.get(self._long_form[0], [""] * size)
            labels = [self._series.setdefault(as_text(c).strip(), len(self._series)) for c in cells]
            self._labels.append(np.array(labels, np.intp)[is_data])
        self._rows += int(is_data.sum())

    def finish(self) -> Table:
        table = Table(
            rows=self._rows,
            names=list(self._names),
            columns={},
            units=dict(self._sheet.units),
            restarts=np.array(self._restarts, np.intp),
            named=self._sheet.named,
        )
        for name in [name for name in self._names if name in self._parts]:
            parser, values = self._parsers[name], self._joined(name)
            if isinstance(parser, StampColumn):
                table.stamps[name] = parser.finish(values)
            else:
                self._add_numbers(table, name, parser, values)
        if not (table.columns or table.problems):
            raise no_data()
        if self._long_form and self._long_form[1] in table.columns and len(self._series) > 1:
            return self._pivot(table, self._long_form[1])
        return table

    def _survey(self, batch: Batch) -> None:
        """Learn from the first batch what holds for the whole file."""
        for cells in batch.values():
            self._file_marks |= decimal_marks(_sample(cells))
        if self._sheet.semicolons and not self._file_marks:
            texts = (as_text(cell) for cells in batch.values() for cell in _sample(cells))
            points = any("." in text and is_number(text) for text in texts)
            self._file_marks.add("." if points else ",")
        keys = {key(name): name for name in batch}
        series = next((keys[name] for name in _SERIES_NAMES if name in keys), None)
        value = next((keys[name] for name in _VALUE_NAMES if name in keys), None)
        if series and value and len(set(batch[series])) < len(batch[series]):
            self._long_form = series, value

    def _parser(self, name: str, cells: Sequence[Cell]) -> NumberColumn | StampColumn | None:
        """The first batch in which a column is filled decides its kind."""
        if cells[0] == "" and cells.count("") == len(cells):
            return None
        if name not in self._parsers:
            sample = [text for text in map(as_text, _sample(cells)) if not is_missing(text)]
            stamps = 2 * sum(map(is_stamp, sample)) > len(sample)
            self._parsers[name] = (
                StampColumn() if stamps else NumberColumn(self._decimal_mark, self._file_marks)
            )
        return self._parsers[name]

    def _drop_other_rows(self, batch: Batch, is_data: Mask) -> None:
        for parts in self._parts.values():
            if parts[-1][0] == self._rows and len(parts[-1][1]) == len(is_data):
                parts[-1] = self._rows, parts[-1][1][is_data]
        header = [key(name) for name in batch]
        for row in np.flatnonzero(~is_data).tolist():
            texts = [as_text(cells[row]).strip() for cells in batch.values()]
            for name, text in zip(batch, texts, strict=True):
                parser = self._parsers.get(name)
                if isinstance(parser, NumberColumn) and not is_missing(text):
                    parser.unreadable -= 1  # the row is counted instead
            if not any(texts):
                self._notes.count("Empty rows skipped")
            elif _repeats_header([key(text) for text in texts], header):
                self._notes.count("Repeated headers skipped")
                self._restarts.append(self._rows + int(is_data[:row].sum()))
            else:
                self._notes.count("Rows skipped for holding no numbers")

    def _joined(self, name: str) -> Array:
        parts = self._parts.pop(name)
        values = np.full((self._rows, *parts[0][1].shape[1:]), np.nan)
        for first, part in parts:
            values[first : first + len(part)] = part
        return values

    def _add_numbers(self, table: Table, name: str, parser: NumberColumn, values: Array) -> None:
        is_state = self._long_form is not None and name == self._long_form[1]
        if parser.unreadable > np.isfinite(values).sum() and not is_state:
            return
        if parser.problem:
            table.problems[name] = parser.problem
            self._notes.say(f"The column {quoted(name)} {parser.problem}")
            return
        table.columns[name] = values
        if parser.unit:
            table.units[name] = parser.unit
            self._notes.say(f"In {quoted(name)}, the unit {quoted(parser.unit)} was taken off")
        if parser.assumption:
            self._notes.say(f"In {quoted(name)}, {parser.assumption}")
        self._notes.count(
            f"Cells of {quoted(name)} that are not numbers, such as {quoted(parser.example)}",
            max(parser.unreadable, 0),
        )

    def _pivot(self, table: Table, value: str) -> Table:
        """Make a column of each series."""
        values = table.columns.pop(value)
        positions = positions_by_label(np.concatenate(self._labels), len(self._series))
        own_rows = {
            name: rows
            for name, rows in zip(self._series, positions, strict=True)
            if name and np.isfinite(values[rows]).any()
        }
        return replace(
            table,
            names=[*table.stamps, *table.columns, *own_rows],
            columns=table.columns | {name: values[rows] for name, rows in own_rows.items()},
            own_rows=own_rows,
        )


def _sample(cells: Sequence[Cell]) -> Sequence[Cell]:
    filled = list(filter(None, cells))
    return filled[:: len(filled) // _SAMPLE + 1]


def _repeats_header(row: list[str], header: list[str]) -> bool:
    named = [n for n, name in enumerate(row) if name and name in header]
    if len({row[n] for n in named if row[n] != header[n]}) > 1:
        raise InputError("a second header puts the columns in another order. Split it there.")
    return len(named) > 1
