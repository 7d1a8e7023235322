"""The account of what was guessed, dropped or repaired."""

from collections.abc import Iterable
from typing import SupportsInt


class Notes:
    """Remarks in the order they were first made, each once."""

    def __init__(self) -> None:
        self._totals: dict[str, int | None] = {}

    def say(self, remark: str) -> None:
        self._totals[remark] = None

    def count(self, what: str, number: SupportsInt = 1) -> None:
        if int(number):
            self._totals[what] = (self._totals.get(what) or 0) + int(number)

    def sentences(self) -> tuple[str, ...]:
        return tuple(
            f"{what}." if total is None else f"{what}: {total}."
            for what, total in self._totals.items()
        )


def quoted(text: str) -> str:
    """Text from a file, short and free of control characters, for a message."""
    return repr(text if len(text) <= 100 else text[:100] + "...")


def listed(names: Iterable[str], most: int = 30) -> str:
    shown = [quoted(name) for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
