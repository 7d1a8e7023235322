"""Logs that phlock wrote itself, which need no guessing."""

import csv
from collections.abc import Iterable
from itertools import chain

import msgspec
import numpy as np

from phlock.logs.clock import from_numbers
from phlock.logs.names import key
from phlock.logs.notes import Notes
from phlock.logs.resample import even_step
from phlock.logs.roles import Roles
from phlock.logs.rows import Stretch, cut
from phlock.logs.source import Text, open_binary
from phlock.logs.table import Table, blaming
from phlock.types import Array
from phlock_edge.errors import InputError
from phlock_edge.files import StrPath
from phlock_edge.records import Sample
from phlock_edge.sample_file import MARK, VERSION

_NUMERIC = [name for name in Sample.__struct_fields__ if name != "mode"]
_NOISE_SAMPLES = 100  # fewer cannot tell noise from a change


def read_samples(path: StrPath) -> list[Sample]:
    """Exactly what `write_samples` was given."""
    with open_binary(path) as file, blaming(path):
        rows = csv.DictReader(chain.from_iterable(Text(file, None, Notes()).blocks()))
        try:
            if not is_own(rows.fieldnames or ()):
                raise InputError("phlock did not write it. Read other logs with read_log.")
            cells = ({name: cell or None for name, cell in row.items()} for row in rows)
            return [msgspec.convert(row, Sample, strict=False) for row in cells]
        except (msgspec.ValidationError, csv.Error) as error:
            raise InputError(
                f"line {rows.line_num} is not a sample: {error}. Correct it or delete it."
            ) from None


def is_own(names: Iterable[str]) -> bool:
    versions = [key(n).removeprefix(key(MARK)) for n in names if key(n).startswith(key(MARK))]
    if versions and versions[0] != str(VERSION):
        raise InputError(
            f"it is a log of version {versions[0][:20]}, and this phlock reads version {VERSION}. "
            "Upgrade phlock."
        )
    return bool(versions)


def table_of(samples: Iterable[Sample]) -> Table:
    listed = list(samples)
    columns = {
        name: np.array([getattr(sample, name) for sample in listed], np.float64)
        for name in _NUMERIC
    }
    return Table(len(listed), _NUMERIC, columns)


def own_roles(table: Table) -> Roles:
    flow = _column(table, "flow", optional=True)[_column(table, "valid") == 1]
    flow = flow[np.isfinite(flow)]
    varies = 2 * len(flow) > np.count_nonzero(_column(table, "valid") == 1) and _moves(flow)
    return Roles(("output", "flow") if varies else ("output",), "measurement")


def _moves(flow: Array) -> bool:
    """By more than its meter's noise, from which no effect could be learnt."""
    noise = np.std(np.diff(flow)) / np.sqrt(2) if len(flow) > _NOISE_SAMPLES else 0.0
    return bool(np.ptp(flow) > 0 and np.std(flow) > 2 * noise)


def own_sample_time(table: Table) -> float:
    """From the wall clock, which may step and slew but mostly ticks at the right rate."""
    order = np.argsort(_column(table, "sequence"))
    next_tick = np.diff(_column(table, "sequence")[order]) == 1
    steps = np.diff(_wall_clock(table)[order])[next_tick]
    steps = steps[steps > 0]
    if not steps.size:
        raise InputError("it has too few rows to show a sample time. Record for longer.")
    return even_step(steps, drift=1e-3)


def own_stretches(table: Table, roles: Roles, sample_time: float, notes: Notes) -> list[Stretch]:
    """Time follows the sequence numbers, and a run is a series of valid ticks with none missed."""
    sequence, rows = np.unique(_column(table, "sequence"), return_index=True)
    sequence, rows = sequence[np.isfinite(sequence)], rows[np.isfinite(sequence)]
    notes.count("Rows dropped for a missing or repeated sequence number", table.rows - len(rows))
    if not rows.size:
        return []
    follows = np.diff(sequence) == 1
    names = (*roles.inputs, roles.output)
    values = np.column_stack([table.columns[name][rows] for name in names])
    if "output" in (keys := [key(name) for name in names]):
        delivered = _column(table, "delivered", optional=True)[rows][1:]
        known = np.flatnonzero(follows & np.isfinite(delivered))
        values[known, keys.index("output")] = delivered[known]
    valid = (_column(table, "valid")[rows] == 1) & np.isfinite(values).all(axis=1)
    notes.count("Rows left out for not being valid", np.count_nonzero(~valid))
    joined = follows & valid[:-1] & valid[1:]
    firsts = np.flatnonzero(valid & np.append(True, ~joined))
    lasts = np.flatnonzero(valid & np.append(~joined, True))
    clock = _wall_clock(table)[rows]
    runs = zip(firsts, lasts, strict=True)
    alien = np.array([_at_another_rate(clock[a : b + 1], sample_time) for a, b in runs], bool)
    notes.count("Runs left out for having another sample time", np.count_nonzero(alien))
    firsts, lasts = firsts[~alien], lasts[~alien]
    notes.count("Gaps that split the log into runs", max(len(firsts) - 1, 0))
    start = np.nan_to_num(clock[0])
    times = start + (sequence - sequence[0]) * sample_time
    return cut(Stretch(times, values[:, :-1], values[:, -1], valid), firsts, lasts, notes)


def _at_another_rate(clock: Array, sample_time: float) -> bool:
    """A journal outlives an edit to `sample_time`. A clock that steps or stands proves nothing."""
    steps = np.diff(clock)
    return len(steps) >= 5 and bool(
        (step := np.median(steps)) > 0 and abs(step - sample_time) > 0.1 * sample_time
    )


def _wall_clock(table: Table) -> Array:
    return from_numbers("time (s)", _column(table, "time")).seconds


def _column(table: Table, name: str, *, optional: bool = False) -> Array:
    found = next((values for own, values in table.columns.items() if key(own) == name), None)
    if found is None and not optional:
        raise InputError(
            f"it is marked as phlock's own log, but has no numbers under {name!r}. Export it again."
        )
    return np.full(table.rows, np.nan) if found is None else found
