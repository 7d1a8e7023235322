"""A device's state and figures, in words for an operator."""

from typing import Literal, NamedTuple

from phlock.client import DeviceState
from phlock_edge.config import Config
from phlock_edge.records import Mode, Status


class Condition(NamedTuple):
    level: Literal["good", "idle", "notice", "alarm", "stale"]
    word: str
    cause: str = ""

    @property
    def needs_attention(self) -> bool:
        return self.level in ("alarm", "stale")


def condition(state: DeviceState, connected: bool) -> Condition:
    """The one thing to know about a device. What was last heard never passes for the present."""
    status = state.status
    if not connected:
        return Condition("stale", "No broker", "The console has lost the broker, and keeps trying.")
    if not state.online:
        return Condition("stale", "Offline", "Check its power, its network and phlock-edge.")
    if status is not None and status.stalled:
        return Condition("stale", "Stalled", "Its loop has stopped ticking. Look at its log.")
    if status is None or not state.live:
        return Condition("stale", "Stale", "It is connected, but has sent nothing lately.")
    return _live_condition(status, state.config)


def _live_condition(status: Status, config: Config | None) -> Condition:
    if status.alarms:
        return Condition("alarm", "Fault" if status.mode is Mode.FAULT else "Alarm")
    if status.mode in (Mode.OFF, Mode.HOLD):
        return Condition("idle", "Stopped" if status.mode is Mode.OFF else "On hold")
    if status.inhibit:
        return Condition("notice", "Limited", status.inhibit)
    if status.mode is not Mode.AUTOMATIC:
        return Condition("notice", status.mode.capitalize(), "It is not under automatic control.")
    if config is not None and status.measurement is not None:
        error, band = status.measurement - status.setpoint, usual_band(config)
        if abs(error) > band:
            word, side = ("High", "above") if error > 0 else ("Low", "below")
            return Condition("notice", word, f"It is more than {band:g} {side} its setpoint.")
    if status.advisories:
        return Condition("notice", "Notice", status.advisories[0])
    return Condition("good", "Running")


def usual_band(config: Config) -> float:
    """How far from its setpoint a reading may be, and still count as held."""
    limits = config.measurement
    return 0.2 if limits.looks_like_ph else float(f"{limits.trip_width / 40:.1g}")


def measured_name(config: Config | None) -> str:
    return "pH" if config is not None and config.measurement.looks_like_ph else "Reading"


def amount(value: float | None) -> str:
    """Fixed decimals for a given size, so that a live figure does not jump about."""
    if value is None:
        return "\N{EN DASH}"
    if 1 <= abs(value) < 1e9:
        decimals = (abs(value) < 100) + (abs(value) < 1000)
        return f"{value:,.{decimals}f}".replace(",", "\N{NARROW NO-BREAK SPACE}")
    return f"{value:#.3g}" if value else "0"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"
