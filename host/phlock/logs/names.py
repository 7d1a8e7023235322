"""What the name of a column says."""

import re
from collections.abc import Iterable

from phlock.logs.cells import plain

_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]|\{.*?\}")


def words(name: str) -> list[str]:
    """In lower case: "ElapsedTime (s)" has elapsed, time and s."""
    text = re.sub(r"(?<![a-z])pH|Ph(?![a-z])", " ph ", plain(name))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def bare(name: str) -> str:
    """Without the unit or remark in brackets."""
    return _BRACKETS.sub(" ", plain(name))


def key(name: str) -> str:
    """The same for names that differ only in case, spaces and punctuation."""
    return "".join(words(name))


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that `wanted` may mean, by the strictest comparison that finds any."""
    names = list(names)
    comparisons = (
        lambda name: name == wanted,
        lambda name: key(name) == key(wanted) != "",
        lambda name: key(bare(name)) == key(wanted) != "",
        lambda name: key(name.partition(".")[2]) == key(wanted) != "",  # sensor.tank_ph
    )
    return next(filter(None, (list(filter(same, names)) for same in comparisons)), [])
