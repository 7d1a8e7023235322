"""The time of each row, in seconds: which columns give it, and in what unit."""

from dataclasses import dataclass, replace

import numpy as np

from phlock.logs.names import bare, words
from phlock.logs.notes import Notes, listed, quoted
from phlock.logs.stamps import DAY, Stamps, epoch_seconds
from phlock.logs.table import NotALogError, Table
from phlock.types import Array
from phlock_edge.errors import InputError

_UNITS = {
    "seconds": (1.0, "s sec secs second seconds"),
    "minutes": (60.0, "m min mins minute minutes"),
    "hours": (3600.0, "h hr hrs hour hours"),
    "days": (DAY, "d day days"),
    "milliseconds": (1e-3, "ms msec millis millisecond milliseconds"),
    "microseconds": (1e-6, "us μs usec micros microseconds"),
    "nanoseconds": (1e-9, "ns nanoseconds"),
}
_UNIT_OF = {word: unit for unit, (_, spelt) in _UNITS.items() for word in spelt.split()}
_TIME_WORDS = frozenset(
    {"t", "ts", "time", "timestamp", "datetime", "date", "elapsed", "elapsedtime", "epoch", "unix"}
    | {"uptime", "runtime", "zeit", "temps", "tiempo", "tempo", "tijd", "tid", "czas"}
)
_QUALIFIERS = frozenset({"stamp", "in", "since", "start", "run", "relative", "rel", "utc", "local"})
_COUNTER_WORDS = frozenset(
    {"sample", "samples", "index", "idx", "row", "k", "n", "i", "no", "nr", "id", "step", "scan"}
    | {"number", "record", "sequence", "seq", "count", "column", "unnamed", "0", "1"}
)
_EPOCHS = ((1e17, "nanoseconds"), (1e14, "microseconds"), (1e11, "milliseconds"), (1e9, "seconds"))
_SERIAL_1970 = 25569  # a spreadsheet's number for 1 January 1970


@dataclass(frozen=True)
class Clock:
    seconds: Array  # for each row; NaN where it has no time
    columns: tuple[str, ...]  # empty if the rows were merely counted
    remarks: tuple[str, ...] = ()
    wraps_at: float | None = None  # a time of day starts again from zero
    local: bool = False  # dates with no offset, which daylight saving may have shifted


def find_clock(
    table: Table, wanted: str | None, sample_time: float | None, dates: str | None
) -> Clock:
    if wanted is not None:
        return _clock(table, table.find_any(wanted, "--time"), dates)
    clocks, errors = [], []
    for name in _candidates(table, sample_time):
        try:
            clocks.append(_clock(table, table.find_any(name, "--time"), dates))
        except InputError as error:
            errors.append(error)
    if errors and not any(_progress(clock) > 0.9 for clock in clocks):
        raise errors[0]
    if sample_time:
        clocks = list(filter(_progress, clocks))  # a date that never changes is no clock
    if clocks:
        # Of a coarse clock beside a finer elapsed time, the finer says more.
        best = max(clocks, key=lambda clock: round(_progress(clock), 1))
        guess = f"Time is {' and '.join(map(quoted, best.columns))} (guessed; see --time)"
        return replace(best, remarks=(guess, *best.remarks))
    if sample_time is None:
        raise NotALogError(
            f"none of its columns ({listed(table.names)}) is clearly the time. "
            "Name one with --time, or give the seconds between rows with --sample-time."
        )
    remark = f"There is no time column, so rows are taken to be {sample_time:g} s apart"
    return Clock(np.arange(table.rows, dtype=np.float64) * sample_time, (), (remark,))


def is_time_or_counter(table: Table, name: str) -> bool:
    return _is_time(table, name) or (
        set(words(name)) <= _COUNTER_WORDS and _mostly_steps_by_one(table.columns[name])
    )


def _candidates(table: Table, sample_time: float | None) -> list[str]:
    # Home Assistant may give three stamps; the one named "changed" belongs to the value.
    stamps = sorted(table.stamps, key=lambda name: "changed" not in words(name))
    named = [n for n in table.names if n not in stamps and _is_time(table, n)]
    readable = [name for name in named if name in table.columns or name in table.problems]
    if found := stamps + readable or ([] if sample_time else named):
        return found
    first = table.names[0]
    if first not in table.columns or table.own_rows:
        return []
    values = table.columns[first]
    if not table.named and len(table.columns) > 2 - (sample_time is None) and _is_steady(values):
        return [] if sample_time and _mostly_steps_by_one(values) else [first]
    return [first] if np.nanmin(values) > 1e9 and _is_steady(values) else []


def _is_time(table: Table, name: str) -> bool:
    spelt = words(bare(name))
    if name in table.own_rows:
        return False
    if spelt[:2] == ["x", "value"]:  # LabVIEW
        return True
    if spelt == ["t"] and name in table.columns:  # or it is a temperature
        degrees = words(name)[-1] in ("c", "f", "k")
        return not degrees and _runs_one_way(table.columns[name])
    telling = [w for w in spelt if w in _TIME_WORDS or (w in _UNIT_OF and len(w) > 1)]
    return bool(telling) and all(w in telling or w in _UNIT_OF or w in _QUALIFIERS for w in spelt)


def _steps(values: Array) -> Array:
    return np.diff(values[np.isfinite(values)])


def _progress(clock: Clock) -> float:
    """The share of rows in which it moves on."""
    steps = _steps(clock.seconds)
    return int(max((steps > 0).sum(), (steps < 0).sum())) / len(clock.seconds)


def _runs_one_way(values: Array) -> bool:
    signs = np.sign(_steps(values))
    return bool(abs(signs.sum()) >= 0.6 * np.count_nonzero(signs))


def _is_steady(values: Array) -> bool:
    steps = _steps(values)
    if len(steps) < 2 or (usual := np.median(steps)) == 0:
        return False
    return bool(np.mean(np.abs(steps / usual - 1) < 0.5) > 0.8)


def _mostly_steps_by_one(values: Array) -> bool:
    return bool(2 * np.count_nonzero(np.abs(_steps(values)) == 1) > len(values))


def _clock(table: Table, name: str, dates: str | None) -> Clock:
    if name in table.stamps:
        return _from_stamps(table, name, dates)
    if name not in table.columns:
        raise NotALogError(
            f"the column {quoted(name)} holds no times that can be read. "
            "Write them as seconds or like 2025-03-31 14:05:00, or give --sample-time alone."
        )
    return from_numbers(name, table.columns[name], table.units.get(name, ""))


def from_numbers(name: str, values: Array, written_unit: str = "") -> Clock:
    middle, steps = np.nanmedian(values), np.abs(_steps(values))
    unit = next((_UNIT_OF[w] for w in words(f"{name} {written_unit}")[::-1] if w in _UNIT_OF), None)
    epoch = next((unit for least, unit in _EPOCHS if middle >= least), None)
    if epoch and (unit is None or epoch != "seconds"):
        return Clock(values * _UNITS[epoch][0], (name,), (f"Time is in {epoch} since 1970",))
    if unit is None and 30_000 < middle < 70_000 and steps.size and np.median(steps) < 0.007:
        seconds = np.round((values - _SERIAL_1970) * DAY, 3)
        return Clock(seconds, (name,), ("Time is in a spreadsheet's serial days",), local=True)
    if unit is None:
        return Clock(values, (name,), (f"{quoted(name)} names no unit, and is taken as seconds",))
    remarks = () if unit == "seconds" else (f"Time is in {unit}",)
    return Clock(values * _UNITS[unit][0], (name,), remarks)


def _from_stamps(table: Table, name: str, dates: str | None) -> Clock:
    stamps, columns = table.stamps[name], [name]
    for other_name, other in table.stamps.items():
        day, time = (stamps, other) if other.has_times else (other, stamps)
        only_a_day = day.has_dates and not np.nan_to_num(day.seconds).any()
        if len(columns) == 1 and only_a_day and time.has_times and not time.has_dates:
            columns = [name, other_name] if day is stamps else [other_name, name]
            stamps = replace(time, dates=day.dates)
    if not stamps.has_dates:
        return _from_times_of_day(name, stamps, table.units.get(name, ""))
    notes = Notes()
    seconds = epoch_seconds(stamps, dates, notes)
    remarks = tuple(sentence.removesuffix(".") for sentence in notes.sentences())
    return Clock(seconds, tuple(columns), remarks, local=not stamps.zoned)


def _from_times_of_day(name: str, stamps: Stamps, written_unit: str) -> Clock:
    seconds, remarks = stamps.seconds, []
    if stamps.two_fields and "ss" in words(f"{name} {written_unit}"):
        seconds = seconds / 60
    elif stamps.two_fields:
        remarks = ["Times like 12:30 were read as hours and minutes; name the column mm:ss if not"]
    wraps_at = 3600.0 if np.nanmax(seconds) < 3600 else DAY
    return Clock(seconds, (name,), tuple(remarks), wraps_at)
