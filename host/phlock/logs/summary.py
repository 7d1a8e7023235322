"""What was understood of one file, as `phlock inspect` shows it."""

from dataclasses import dataclass, replace

import numpy as np

from phlock.logs.clock import find_clock
from phlock.logs.fitness import Fitness, judge
from phlock.logs.log import Log
from phlock.logs.notes import Notes
from phlock.logs.parse import read_table
from phlock.logs.reader import Choices, interpret
from phlock.logs.resample import even_step, resample
from phlock.logs.table import NotALogError, Table, blaming
from phlock.types import Array
from phlock_edge.files import StrPath


@dataclass(frozen=True)
class Column:
    min: float
    max: float
    mean: float
    missing: int


@dataclass(frozen=True)
class Span:
    start: float
    samples: int


@dataclass(frozen=True)
class Summary:
    rows: int
    sample_time: float | None
    columns: dict[str, Column]
    time: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    output: str | None = None
    runs: tuple[Span, ...] = ()
    notes: tuple[str, ...] = ()
    fitness: Fitness | None = None
    problem: str | None = None  # why the file cannot be read as a log without more flags


def summarise(
    path: StrPath, choices: Choices, decimal: str | None, encoding: str | None
) -> Summary:
    """A column that is named wrongly is an error. One that cannot be guessed is only reported."""
    table = read_table(path, decimal=decimal, encoding=encoding)
    with blaming(path):
        return _of_table(table, choices)


def _of_table(table: Table, choices: Choices) -> Summary:
    for name in choices.inputs or ():
        table.find(name, "--input")
    if choices.output is not None:
        table.find(choices.output, "--output")
    columns = {name: _column(values) for name, values in table.columns.items()}
    summary, notes = Summary(table.rows, choices.sample_time, columns), Notes()
    try:
        summary = _as_log(summary, table, choices, notes)
    except NotALogError as error:
        problem = str(error)
        summary = replace(
            _with_time(summary, table, choices), problem=problem[0].upper() + problem[1:]
        )
    return replace(summary, notes=(*table.notes, *notes.sentences()))


def _column(values: Array) -> Column:
    known = values[np.isfinite(values)]
    low, high, mean = float(known.min()), float(known.max()), float(known.mean())
    return Column(low, high, min(max(mean, low), high), missing=len(values) - len(known))


def _as_log(summary: Summary, table: Table, choices: Choices, notes: Notes) -> Summary:
    recording = interpret(table, choices, None, notes)
    roles, sample_time = recording.roles, choices.sample_time or recording.sample_time
    runs = resample(recording.stretches, sample_time, notes)
    return replace(
        summary,
        sample_time=sample_time,
        time=recording.time_columns,
        inputs=roles.inputs,
        output=roles.output,
        runs=tuple(Span(run.start, len(run.output)) for run in runs),
        fitness=judge(Log(tuple(runs), sample_time, roles.inputs, roles.output)),
    )


def _with_time(summary: Summary, table: Table, choices: Choices) -> Summary:
    """The sample time can often be told although the columns' roles cannot."""
    try:
        clock = find_clock(table, choices.time, choices.sample_time, choices.dates)
    except NotALogError:
        return summary
    times = np.unique(clock.seconds[np.isfinite(clock.seconds)])
    step = even_step(np.diff(times)) if len(times) > 1 else None
    return replace(summary, time=clock.columns, sample_time=choices.sample_time or step)
