"""A known log, and the ways that people write it down."""

import csv
import gzip
import io
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np

START = datetime(2025, 2, 24, 23, 58, 30)  # midnight falls inside the log
STEP = 2.0
PUMP = np.repeat([0.0, 12.5, 3.25, 20.0, 7.75, 15.0, 1.5, 9.0], 12)
PH = np.round(7 + 2 * np.sin(np.arange(len(PUMP)) / 7), 2)
TIMES = STEP * np.arange(len(PUMP))


def _stamp(pattern):
    return lambda seconds: [(START + timedelta(seconds=seconds)).strftime(pattern)]


def _zoned(seconds):
    zone = timezone(timedelta(hours=1 if seconds < 50 else 5.5))
    moment = (START + timedelta(seconds=seconds)).replace(tzinfo=timezone(timedelta()))
    return [moment.astimezone(zone).isoformat()]


CLOCKS = {
    "seconds": (["time"], lambda s: [s]),
    "minutes": (["Time (min)"], lambda s: [s / 60]),
    "hours": (["elapsed_h"], lambda s: [s / 3600]),
    "millis": (["millis"], lambda s: [int(s * 1000)]),
    "epoch": (["timestamp"], lambda s: [1_740_441_510 + int(s)]),
    "epoch ms": (["ts"], lambda s: [1_740_441_510_000 + int(s * 1000)]),
    "serial": (["Date"], lambda s: [45712.9 + s / 86400]),
    "iso": (["when"], _stamp("%Y-%m-%dT%H:%M:%S.%fZ")),
    "offsets": (["time"], _zoned),
    "compact": (["time"], _stamp("%Y%m%dT%H%M%S")),
    "local": (["time"], _stamp("%Y-%m-%d %H:%M:%S")),
    "european": (["Zeit"], _stamp("%d.%m.%Y %H:%M:%S")),
    "american": (["Time"], _stamp("%m/%d/%Y %I:%M:%S %p")),
    "historian": (["Time"], _stamp("%d-%b-%y %H:%M:%S")),
    "ctime": (["Time"], _stamp("%a %b %d %H:%M:%S %Y")),
    "time of day": (["Time"], _stamp("%H:%M:%S")),
    "two columns": (["Date", "Time"], lambda s: _stamp("%d/%m/%Y")(s) + _stamp("%H:%M:%S")(s)),
}


@dataclass
class Spelling:
    clock: str = "seconds"
    separator: str = ","
    decimal_comma: bool = False
    encoding: str = "utf-8"
    line_end: str = "\n"
    quote_all: bool = False
    upper_case: bool = False
    title: bool = False
    units_row: bool = False
    sep_line: bool = False
    padded: bool = False
    empty_rows: bool = False
    empty_columns: bool = False
    units_in_cells: bool = False
    repeated_header: bool = False
    cut_short: bool = False
    newest_first: bool = False
    duplicate: bool = False
    gzipped: bool = False

    def write(self):
        buffer = io.StringIO()
        if self.sep_line:
            buffer.write(f"sep={self.separator}{self.line_end}")
        quoting = csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
        csv.writer(
            buffer, delimiter=self.separator, lineterminator=self.line_end, quoting=quoting
        ).writerows(self._rows())
        if self.cut_short:
            buffer.write(self.separator * self.empty_columns + "17")
        data = buffer.getvalue().encode(self.encoding)
        return gzip.compress(data) if self.gzipped else data

    def _rows(self):
        names, clock = CLOCKS[self.clock]
        header = [*names, "Pump (µl/s)", "pH", "Temp °C"]
        header = [name.replace("µ", "u").upper() for name in header] if self.upper_case else header
        unit = " µl/s" if self.units_in_cells else ""
        rows = [
            [
                *map(self._cell, clock(float(t))),
                self._cell(float(u)) + unit,
                self._cell(float(y)),
                "21",
            ]
            for t, u, y in zip(TIMES, PUMP, PH, strict=True)
        ]
        rows = rows[::-1] if self.newest_first else rows
        rows[60:60] = [rows[59]] * self.duplicate
        rows[40:40] = [header] * self.repeated_header
        rows[20:20] = [[], [""] * len(header)] * self.empty_rows
        units = [[*[""] * len(names), "µl/s", "pH", "°C"]] * self.units_row
        rows = [header, *units, *rows]
        if self.padded:
            rows = [[f" {cell} " for cell in row] for row in rows]
        if self.empty_columns:
            rows = [["", *row, "", ""] for row in rows]
        return [["Tank 3, neutralisation"], ["Exported", "2025-03-01"], []] * self.title + rows

    def _cell(self, value):
        comma = self.decimal_comma and isinstance(value, float)
        return str(value).replace(".", ",") if comma else str(value)


def assert_known(log):
    (run,) = log.runs
    assert log.sample_time == STEP
    np.testing.assert_array_equal(run.inputs, PUMP[:, None])
    np.testing.assert_array_equal(run.output, PH)
