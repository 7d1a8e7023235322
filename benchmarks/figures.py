"""What a benchmark reports, and how it times."""

import timeit
from collections.abc import Callable
from typing import NamedTuple


class Figure(NamedTuple):
    work: str
    ours: str
    peer: str = ""
    ratio: str = ""  # such as "8.4 times faster"
    goal: str = ""
    met: bool | None = None


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs, which is the one least disturbed by other processes."""
    return min(timeit.repeat(work, number=1, repeat=repeats))
