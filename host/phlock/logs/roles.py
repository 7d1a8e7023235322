"""Which columns are the inputs, and which the output."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from phlock.logs.clock import is_time_or_counter
from phlock.logs.names import bare, key, matching, words
from phlock.logs.notes import Notes, listed, quoted
from phlock.logs.table import NotALogError, Table
from phlock_edge.errors import InputError

_PUMPS = frozenset(
    {"pump", "pumpe", "dose", "doser", "dosing", "valve", "duty", "pwm", "input", "u", "op"}
    | {"acid", "base", "caustic", "reagent", "titrant", "naoh", "koh", "hcl", "lime", "alkali"}
)
_PERHAPS_PUMPS = frozenset({"flow", "rate", "feed", "output", "control", "command", "co", "in"})
_READINGS = frozenset({"y", "pv", "measurement", "measured", "reading", "response"})
_NEITHER = frozenset(
    {"setpoint", "set", "sp", "target", "ref", "reference", "alarm", "error", "limit", "raw"}
    | {"temp", "temperature", "total", "predicted", "status", "influent", "inlet", "mv"}
)


@dataclass(frozen=True)
class Roles:
    inputs: tuple[str, ...]
    output: str


def choose_roles(
    table: Table,
    time_columns: Sequence[str],
    inputs: Sequence[str] | None,
    output: str | None,
    preferred: Roles | None,
    notes: Notes,
) -> Roles:
    """Each role goes to the column named for it, else to a preferred name, else to a safe guess."""
    chosen_inputs = [table.find(name, "--input") for name in inputs or ()]
    chosen_output = None if output is None else table.find(output, "--output")
    if preferred:
        chosen_output = chosen_output or _known(table, preferred.output)
        known = [name for name in (_known(table, n) for n in preferred.inputs) if name]
        if not chosen_inputs and len(known) == len(preferred.inputs) and chosen_output:
            chosen_inputs = known
    free = [
        name
        for name in table.names
        if (name in table.columns or name in table.problems)
        and name not in (*time_columns, *chosen_inputs, chosen_output)
        and not (name in table.columns and is_time_or_counter(table, name))
    ]
    if chosen_output is None:
        chosen_output = table.find(_guess_output(table, free, bool(chosen_inputs)), "--output")
        free.remove(chosen_output)
        notes.say(f"The output is {quoted(chosen_output)} (guessed; see --output)")
    if not chosen_inputs:
        guess = _guess_inputs(table, free, preferred)
        chosen_inputs = [table.find(name, "--input") for name in guess]
        notes.say(f"The input is {listed(chosen_inputs)} (guessed; see --input)")
    used = [*time_columns, *chosen_inputs, chosen_output]
    if twice := next((name for name in used if used.count(name) > 1), None):
        raise InputError(
            f"the column {quoted(twice)} is used twice. "
            "Give --time, --input and --output different columns."
        )
    return Roles(tuple(chosen_inputs), chosen_output)


def with_output(table: Table, time_columns: Sequence[str], preferred: Roles) -> Table:
    """Add an empty output to a table that holds only inputs."""
    signals = [name for name in table.columns if name not in time_columns]
    known = [_known(table, name) for name in preferred.inputs]
    others = [name for name in signals if name not in known]
    only_inputs = len(signals) == len(known) or (all(known) and not _measurements(others))
    if table.own_rows or _known(table, preferred.output) or not only_inputs:
        return table
    empty = {preferred.output: np.full(table.rows, np.nan)}
    names = list(dict.fromkeys([*table.names, *empty]))
    return replace(table, names=names, columns=table.columns | empty)


def _known(table: Table, name: str) -> str | None:
    found = matching(name, table.columns)
    return found[0] if len(found) == 1 else None


def _saying(vocabulary: frozenset[str] | set[str], names: list[str]) -> list[str]:
    return [n for n in names if vocabulary & set(words(n)) and not _NEITHER & set(words(bare(n)))]


def _measurements(names: list[str]) -> list[str]:
    others = [name for name in names if not _saying(_PUMPS, [name])]
    return (
        [name for name in names if key(bare(name)) == "ph"]
        or _saying({"ph"}, others)
        or _saying(_READINGS, others)
    )


def _guess_output(table: Table, free: list[str], inputs_known: bool) -> str:
    pumps = _saying(_PUMPS, free)
    others = [name for name in free if name not in pumps]
    named = _measurements(free)
    if len(named) == 1:
        return named[0]
    if not named and len(free) == 2 - inputs_known:
        plain = others if inputs_known or pumps else free[1:]
        if len(plain) == 1 and not _NEITHER & set(words(plain[0])) - {"temp", "temperature"}:
            return plain[0]
    raise _unclear(table, free if others else [], "the measurement", "--output")


def _guess_inputs(table: Table, free: list[str], preferred: Roles | None) -> list[str]:
    if preferred:
        known = [name for name in (_known(table, n) for n in preferred.inputs) if name in free]
        if len(known) == len(preferred.inputs):
            return [name for name in known if name]
        if len(preferred.inputs) > 1:
            raise InputError(
                f"it lacks some of the inputs {listed(preferred.inputs)}. "
                f"Name each with --input, from {listed(free)}."
            )
    named = _saying(_PUMPS, free) or _saying(_PERHAPS_PUMPS, free)
    if len(named) > 1:
        named = [name for name in named if name in table.problems or _moves(table, name)]
    if not named and len(free) == 1 and not _NEITHER & set(words(bare(free[0]))):
        named = free
    if len(named) == 1:
        return named
    raise _unclear(table, free, "the input", "--input (once for each input)")


def _moves(table: Table, name: str) -> bool:
    return bool(np.nanmin(table.columns[name]) < np.nanmax(table.columns[name]))


def _unclear(table: Table, free: list[str], role: str, flag: str) -> InputError:
    if not free:
        return NotALogError(
            f"no numeric column is left to be {role}; it has {listed(table.names)}. "
            "A log needs an input and a measurement: name them with --input and --output."
        )
    return NotALogError(f"it is unclear which column is {role}. Give {flag}, from {listed(free)}.")
