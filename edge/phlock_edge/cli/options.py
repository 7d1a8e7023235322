"""Options that several commands take, so that they are spelt and explained alike."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock_edge.errors import InputError
from phlock_edge.records import Mode

if TYPE_CHECKING:
    from phlock_edge.commands import SetMode

DEFAULT_CONFIG = Path("tank.toml")

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
ConfigFile = Annotated[Path, typer.Option("--config", help="The tank's configuration.")]
Since = Annotated[
    str | None,
    typer.Option("--since", metavar="TIME", help="How far back: 90s, 15m, 2h or 7d. Default: all."),
]
ModeName = Annotated[str, typer.Argument(metavar="MODE", help="off, manual, automatic or hold.")]
ModeOutput = Annotated[
    float | None,
    typer.Option("--output", help="For manual (default: as it is) or hold (default: output.safe)."),
]
HoldFor = Annotated[
    str | None,
    typer.Option("--for", metavar="TIME", help="End a hold after this long: 90s, 15m or 2h."),
]

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_MODES = (Mode.OFF, Mode.MANUAL, Mode.AUTOMATIC, Mode.HOLD)


def parse_duration(text: str) -> float:
    """Seconds, from a number with an optional unit."""
    match = re.fullmatch(r"([0-9]{1,7}(?:\.[0-9]{1,6})?) ?(s|min|m|h|d|)", text.strip().lower())
    if match is None or float(match[1]) == 0:
        raise InputError(f"{text[:40]!r} is not a length of time. Write it as 90s, 15m, 2h or 7d.")
    return float(match[1]) * _SECONDS[match[2]]


def finite(value: float, what: str) -> float:
    if not abs(value) <= 1e12:
        raise InputError(f"The {what} must be an ordinary number, not {value}.")
    return value


def mode_command(name: str, output: float | None, hold_for: str | None) -> "SetMode":
    from phlock_edge.commands import SetMode

    name = "automatic" if name.lower() == "auto" else name.lower()
    if name not in _MODES:
        raise InputError(f"{name[:40]!r} is not a mode. Choose from: {', '.join(_MODES)}.")
    return SetMode(
        Mode(name),
        None if output is None else finite(output, "output"),
        None if hold_for is None else parse_duration(hold_for),
    )
