"""The one way from files to a `Log`."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from phlock.logs import samples as own
from phlock.logs.clock import find_clock
from phlock.logs.log import Log, Run
from phlock.logs.notes import Notes
from phlock.logs.parse import read_table
from phlock.logs.resample import natural_sample_time, resample
from phlock.logs.roles import Roles, choose_roles, with_output
from phlock.logs.rows import Stretch, stretches_of
from phlock.logs.stamps import DATE_ORDERS
from phlock.logs.table import NotALogError, Table, blaming
from phlock_edge.errors import InputError
from phlock_edge.files import StrPath
from phlock_edge.records import Sample


class Like(Protocol):
    """A model or a log that the new log should match."""

    @property
    def sample_time(self) -> float: ...
    @property
    def input_names(self) -> Sequence[str]: ...
    @property
    def output_name(self) -> str: ...


@dataclass(frozen=True)
class Choices:
    """What the user said about a file. None leaves it to be found out."""

    time: str | None = None
    inputs: Sequence[str] | None = None
    output: str | None = None
    sample_time: float | None = None
    dates: str | None = None
    unmeasured: bool = False

    def __post_init__(self) -> None:
        if self.sample_time is not None and not 0 < self.sample_time < math.inf:
            raise InputError(f"--sample-time is {self.sample_time}. Give seconds, above zero.")
        if self.dates is not None and self.dates not in DATE_ORDERS:
            raise InputError(f"--dates is {self.dates!r}. Give {' or '.join(DATE_ORDERS)}.")


@dataclass(frozen=True)
class Recording:
    """One file, understood but not yet resampled."""

    time_columns: tuple[str, ...]
    roles: Roles
    stretches: list[Stretch]
    sample_time: float  # its own


def read_log(
    paths: StrPath | Sequence[StrPath],
    *,
    time: str | None = None,
    inputs: Sequence[str] | None = None,
    output: str | None = None,
    sample_time: float | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    like: Like | None = None,
    unmeasured: bool = False,
) -> Log:
    """Read logs as runs on one sample time: the one given, else `like`'s, else the longest.

    Columns that are not named are those of `like` or of the first file, or else are guessed.
    With `unmeasured`, as for a prediction, a row needs no output: `Run.row_output` has NaN there.
    `Log.notes` says what was guessed, dropped or repaired.
    """
    files = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not files:
        raise InputError("No log was given. Give at least one file.")
    if sample_time is None and like is not None:
        sample_time = like.sample_time
    choices = Choices(
        time,
        [inputs] if isinstance(inputs, str) else inputs,
        output,
        sample_time,
        dates,
        unmeasured,
    )
    roles = Roles(tuple(like.input_names), like.output_name) if like else None
    read = []
    for path in files:
        table, notes = read_table(path, decimal=decimal, encoding=encoding), Notes()
        with blaming(path):
            recording = interpret(table, choices, roles, notes)
        roles = roles or recording.roles
        read.append((path, recording, table.notes, notes))
        del table  # only the chosen columns need stay in memory
    sample_time = sample_time or max(recording.sample_time for _, recording, _, _ in read)
    runs: list[Run] = []
    remarks: list[str] = []
    for path, recording, earlier, notes in read:
        with blaming(path):
            runs += resample(recording.stretches, sample_time, notes)
        prefix = f"{path}: " if len(files) > 1 else ""
        remarks += [prefix + remark for remark in (*earlier, *notes.sentences())]
    first = read[0][1].roles
    return Log(tuple(runs), sample_time, first.inputs, first.output, tuple(remarks))


def log_from_samples(samples: Iterable[Sample], sample_time: float) -> Log:
    """The log that writing these samples and reading them back would give."""
    table, notes = own.table_of(samples), Notes()
    roles = own.own_roles(table)
    stretches = own.own_stretches(table, roles, sample_time, notes)
    if not stretches:
        raise InputError("There are no two valid samples in a row. Check the sensor and the pump.")
    runs = resample(stretches, sample_time, notes)
    return Log(tuple(runs), sample_time, roles.inputs, roles.output, notes.sentences())


def interpret(table: Table, choices: Choices, preferred: Roles | None, notes: Notes) -> Recording:
    if own.is_own(table.names):
        usual = own.own_roles(table)
        count = len(preferred.inputs) if preferred else len(usual.inputs)
        inputs = choices.inputs or ("output", "flow")[:count]
        roles = choose_roles(table, (), inputs, choices.output or usual.output, None, notes)
        step = own.own_sample_time(table)
        stretches = _some(own.own_stretches(table, roles, step, notes), table)
        return Recording(("sequence",), roles, stretches, step)
    clock = find_clock(table, choices.time, choices.sample_time, choices.dates)
    for remark in clock.remarks:
        notes.say(remark)
    if choices.unmeasured and preferred and choices.output is None:
        table = with_output(table, clock.columns, preferred)
    roles = choose_roles(table, clock.columns, choices.inputs, choices.output, preferred, notes)
    stretches = _some(stretches_of(table, clock, roles, notes, choices.unmeasured), table)
    return Recording(clock.columns, roles, stretches, natural_sample_time(stretches))


def _some(stretches: list[Stretch], table: Table) -> list[Stretch]:
    if not stretches:
        raise NotALogError(
            f"too few rows are usable: of {table.rows}, no two in a row have a rising time, an "
            "input and a measurement. Check the columns, or record for longer."
        )
    return stretches
