"""A file's columns, parsed but not yet interpreted."""

import difflib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from phlock.logs.cells import Indices
from phlock.logs.names import matching
from phlock.logs.notes import listed, quoted
from phlock.logs.stamps import Stamps
from phlock.types import Array
from phlock_edge.errors import InputError
from phlock_edge.files import StrPath


class NotALogError(InputError):
    """The table was read soundly, but a log needs more: a role told, a column or rows."""


@dataclass(frozen=True)
class Table:
    rows: int  # rows of data in the file
    names: Sequence[str]  # of every column, in the file's order
    columns: dict[str, Array]  # the numeric ones; NaN where a cell holds no number
    stamps: dict[str, Stamps] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # from a row of units, or from the cells
    problems: dict[str, str] = field(default_factory=dict)  # why a column cannot be used
    # In long form each row gives the value of one column, which holds until that column's next row.
    own_rows: dict[str, Indices] = field(default_factory=dict)
    restarts: Indices = field(default_factory=lambda: np.empty(0, np.intp))  # below a new header
    named: bool = True  # False if the file has no header
    notes: tuple[str, ...] = ()

    def find(self, wanted: str, flag: str) -> str:
        """The numeric column that a user means by a name, in any case, or by a position from 1."""
        name = self.find_any(wanted, flag)
        if name not in self.columns:
            raise InputError(
                f"the column {quoted(name)} holds no numbers. "
                f"Give {flag} one of {listed(self.columns)}."
            )
        return name

    def find_any(self, wanted: str, flag: str) -> str:
        found = matching(wanted, self.names)
        if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            found = [self.names[int(wanted) - 1]]
        if len(found) > 1:
            raise InputError(f"{flag} {quoted(wanted)} may mean {listed(found)}. Give one in full.")
        if not found:
            close = difflib.get_close_matches(wanted, self.names, n=1)
            hint = f" Did you mean {quoted(close[0])}?" if close else ""
            raise InputError(
                f"it has no column {quoted(wanted)}.{hint} "
                f"Give {flag} one of {listed([*self.stamps, *self.columns])}."
            )
        if found[0] in self.problems:
            raise InputError(f"the column {quoted(found[0])} {self.problems[found[0]]}.")
        return found[0]


@contextmanager
def blaming(path: StrPath) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: it does not fit in memory. Export a shorter period.") from None
