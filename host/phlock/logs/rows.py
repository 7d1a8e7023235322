"""The chosen columns as stretches of rows, split wherever the record is broken."""

from dataclasses import dataclass, replace

import numpy as np

from phlock.logs.cells import Indices, Mask
from phlock.logs.clock import Clock
from phlock.logs.notes import Notes
from phlock.logs.order import in_order, usual_step
from phlock.logs.roles import Roles
from phlock.logs.table import Table
from phlock.types import Array

GAP = 5.5  # usual intervals: up to four missing samples in a row are bridged
SILENCE = 100  # usual intervals, in a log that records changes only
_FAULT_CODES = (-999, -999.9, -999.25, -9999, -99999, -32768, 999.9, 9999, 99999, 32767, 65535)


@dataclass(frozen=True)
class Stretch:
    """Rows in rising time, with no gap. The first and the last are usable."""

    times: Array
    inputs: Array  # (rows, inputs), finite, each held until the next row
    output: Array  # NaN in a row that gives none
    usable: Mask  # the rows that count as samples
    changes_only: bool = False  # the output too holds until its next row


def stretches_of(
    table: Table, clock: Clock, roles: Roles, notes: Notes, unmeasured: bool
) -> list[Stretch]:
    """With `unmeasured`, a row is usable without an output."""
    names = (*roles.inputs, roles.output)
    if table.own_rows:
        return _from_long_form(table, clock, names, notes)
    values = np.column_stack([table.columns[name] for name in names])
    _clear_fault_codes(values[:, -1], notes)
    if clock.columns:
        ordered = in_order(clock, values, notes)
    else:
        parts = np.split(np.arange(table.rows), table.restarts)
        ordered = [(rows, clock.seconds[rows]) for rows in parts]
    return [
        part
        for rows, times in ordered
        for part in _from_wide(times, values[rows], unmeasured, notes)
    ]


def _clear_fault_codes(output: Array, notes: Notes) -> None:
    """A number that loggers write for "no reading" is taken so when it is far from all the rest."""
    codes = np.isin(output, _FAULT_CODES)
    codes &= np.abs(output) > 5 * np.nanmax(np.abs(output[~codes]), initial=0)
    output[codes] = np.nan
    notes.count("Measurements such as -999 taken as missing", np.count_nonzero(codes))


def _from_wide(times: Array, values: Array, unmeasured: bool, notes: Notes) -> list[Stretch]:
    times, values = _merge_repeats(times, values, notes)
    notes.count("Rows with no measurement", np.count_nonzero(np.isnan(values[:, -1])))
    measured = np.isfinite(values[:, -1]) | unmeasured
    longest = _longest_interval(times[measured])
    for column in values.T[:-1]:
        given = np.isfinite(column)
        if not given.all():
            # An input that most rows leave out is logged when it changes, so it holds.
            on_change = 2 * np.count_nonzero(given & measured) <= np.count_nonzero(measured)
            column[:] = _hold(times, column, np.inf if on_change else longest)
            filled = np.count_nonzero(np.isfinite(column) & ~given)
            notes.count("Missing inputs filled with the value before", filled)
    driven = np.isfinite(values[:, :-1]).all(axis=1)
    usable = measured & driven
    notes.count("Rows dropped for having no input", np.count_nonzero(measured & ~usable))
    rows = np.flatnonzero(usable)
    unknown = np.cumsum(~driven)[rows]
    gaps = (np.diff(times[rows]) > longest) | (np.diff(unknown) > 0)
    return _split(Stretch(times, values[:, :-1], values[:, -1], usable), gaps, notes)


def _from_long_form(
    table: Table, clock: Clock, names: tuple[str, ...], notes: Notes
) -> list[Stretch]:
    series = []
    for name in names:
        own = replace(clock, seconds=clock.seconds[table.own_rows.get(name, slice(None))])
        ordered = in_order(own, table.columns[name][:, None], notes)
        rows, times = (np.concatenate(parts) for parts in zip(*ordered, strict=True))
        order = np.argsort(times, kind="stable")
        series.append((times[order], table.columns[name][rows[order]]))
        notes.count("States that were unavailable or unknown", np.isnan(series[-1][1]).sum())
    times = np.unique(np.concatenate([own_times for own_times, _ in series]))
    values = np.column_stack(
        [np.append(np.nan, own)[np.searchsorted(at, times, side="right")] for at, own in series]
    )
    known = np.isfinite(values).all(axis=1)
    measured = np.isin(times, series[-1][0])
    early = np.count_nonzero(measured & np.isfinite(values[:, -1]) & ~known)
    notes.count("Rows dropped for having no input", early)
    rows = np.flatnonzero(measured & known)
    outage = np.cumsum(np.append(0, np.diff(times) * ~known[:-1]))
    longest = _longest_interval(times[rows])
    gaps = (np.diff(outage[rows]) > GAP * usual_step(times[rows])) | (
        np.diff(times[rows]) > max(longest, SILENCE * usual_step(times[rows]))
    )
    inputs = np.column_stack([_hold(times, column, np.inf) for column in values.T[:-1]])
    output = np.where(measured, values[:, -1], np.nan)
    return _split(Stretch(times, inputs, output, measured & known, changes_only=True), gaps, notes)


def _merge_repeats(times: Array, values: Array, notes: Notes) -> tuple[Array, Array]:
    """Of the rows that share a time, each column keeps its last value."""
    last = np.diff(times, append=np.inf) > 0
    if last.all():
        return times, values
    notes.count("Rows merged with another of the same time", np.count_nonzero(~last))
    merged = np.full((np.count_nonzero(last), values.shape[1]), np.nan)
    for source, target in zip(values.T, merged.T, strict=True):
        latest = _latest(np.isfinite(source))[last]
        target[:] = np.where(times[latest] == times[last], source[latest], np.nan)
    return times[last], merged


def _latest(given: Mask) -> Indices:
    """For each row, the last one up to it that is given; 0 before the first."""
    return np.maximum.accumulate(np.where(given, np.arange(len(given)), 0))


def _hold(times: Array, column: Array, longest: float) -> Array:
    """Fill each hole with the value before it, unless the hole is too long to know."""
    given = np.isfinite(column)
    before = _latest(given)
    after = len(given) - 1 - _latest(given[::-1])[::-1]
    return np.where(times[after] - times[before] <= longest, column[before], np.nan)


def _longest_interval(times: Array) -> float:
    """The longest that is no gap. A logger that often runs slower is given that allowance."""
    if len(times) < 2:
        return 0.0
    return GAP * float(np.quantile(np.diff(times), 0.9, method="lower"))


def _split(whole: Stretch, gaps: Mask, notes: Notes) -> list[Stretch]:
    """`gaps` says of each pair of successive usable rows whether a gap lies between them."""
    usable = np.flatnonzero(whole.usable)
    if not usable.size:
        return []
    notes.count("Gaps that split the log into runs", np.count_nonzero(gaps))
    firsts, lasts = usable[np.append(True, gaps)], usable[np.append(gaps, True)]
    return cut(whole, firsts, lasts, notes)


def cut(whole: Stretch, firsts: Indices, lasts: Indices, notes: Notes) -> list[Stretch]:
    alone = firsts == lasts
    notes.count("Rows dropped for standing alone between gaps", np.count_nonzero(alone))
    spans = map(slice, firsts[~alone], lasts[~alone] + 1)
    return [
        Stretch(
            whole.times[s], whole.inputs[s], whole.output[s], whole.usable[s], whole.changes_only
        )
        for s in spans
    ]
