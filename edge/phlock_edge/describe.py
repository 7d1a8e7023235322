"""A device's status and history as text, for both command lines."""

from collections.abc import Iterable
from datetime import datetime

from phlock_edge.records import Status, TuningPeriod


def describe_status(status: Status) -> str:
    mode, tuning = str(status.mode), status.tuning or "none"
    if status.hold is not None:
        mode += f", {status.hold:.0f} s left"
    if status.probation is not None:
        tuning += f", on probation for {status.probation:.0f} s more of automatic control"
    rows = [
        ("device", status.name),
        ("mode", mode),
        ("measurement", "none" if status.measurement is None else f"{status.measurement:.4g}"),
        ("setpoint", f"{status.setpoint:g}"),
        ("output", f"{status.output:.4g}"),
        ("tuning", tuning),
    ]
    for label, value in (("temperature", status.temperature), ("flow", status.flow)):
        if value is not None:
            rows.append((label, f"{value:.4g}"))
    if experiment := status.experiment:
        progress = experiment.phase if experiment.succeeded is None else experiment.reason
        rows.append(("experiment", f"{experiment.name}, {experiment.elapsed:.0f} s: {progress}"))
    causes = {alarm.message: alarm.code for alarm in status.alarms}
    if status.inhibit:
        rows.append(("inhibit", causes.get(status.inhibit, status.inhibit)))
    rows += [("fault" if a.latched else "alarm", f"{a.code}: {a.message}") for a in status.alarms]
    rows += [("advisory", advisory) for advisory in status.advisories]
    if timing := status.timing:
        late = f"{1e3 * timing.jitter_p99:.1f} ms late (99 %), {1e3 * timing.jitter_max:.1f} ms"
        rows.append(("ticks", f"{timing.overruns} missed, {late} at worst"))
    return "\n".join(printable(f"{label:<12} {text}") for label, text in rows)


def describe_history(periods: Iterable[TuningPeriod]) -> str:
    rows = [
        (p.tuning, local_time(p.started), "" if p.ended is None else local_time(p.ended), p.reason)
        for p in periods
    ]
    if not rows:
        return "No tuning has been installed."
    return "\n".join(
        printable(f"{tuning:<12}  {start:<19}  {end:<19}  {reason or 'running'}")
        for tuning, start, end, reason in [("tuning", "from", "until", "why it ended"), *rows]
    )


def local_time(epoch: float) -> str:
    try:
        return f"{datetime.fromtimestamp(epoch):%Y-%m-%d %H:%M:%S}"
    except (OverflowError, OSError, ValueError):
        return "unknown"


def printable(text: str) -> str:
    """Text from a device must not be able to drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
