"""`calibration.json` in the state directory."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from phlock_edge.calibration.electrode import IDEAL, Electrode
from phlock_edge.documents import decode_document, encode_document
from phlock_edge.drivers.settings import (
    Amplifier,
    AnyPump,
    AnySensor,
    BoardPump,
    EzoPump,
    IoSettings,
)
from phlock_edge.errors import InputError
from phlock_edge.files import read_bounded, write_atomically
from phlock_edge.schema import Finite, Positive, Record

FILE_NAME = "calibration.json"
_SIZE_LIMIT = 64 * 1024


class BufferPoint(Record, frozen=True, kw_only=True):
    label: Finite  # the pH on the bottle
    ph: Finite  # the buffer's pH at this temperature
    millivolts: Finite
    celsius: Finite


class ProbeCalibration(Record, frozen=True, kw_only=True):
    time: Finite  # seconds since the epoch
    made_for: str
    electrode: Electrode
    points: tuple[BufferPoint, ...]


class PumpCalibration(Record, frozen=True, kw_only=True):
    time: Finite
    made_for: str
    points: tuple[tuple[Annotated[float, Meta(gt=0, le=1)], Positive], ...]  # speed, ml/min

    def __post_init__(self) -> None:
        if not self.points or self.points[-1][0] != 1:
            raise ValueError("a pump's points must end at full speed")
        if any(a[0] >= b[0] or a[1] >= b[1] for a, b in pairwise(((0.0, 0.0), *self.points))):
            raise ValueError("a pump's flow must be above zero and rise with its speed")


class Calibration(Record, frozen=True, kw_only=True):
    format: Literal["phlock-calibration"] = "phlock-calibration"
    version: Literal[1] = 1
    probe: ProbeCalibration | None = None
    pumps: dict[str, PumpCalibration] = msgspec.field(default_factory=dict)


class Applied(msgspec.Struct, frozen=True):
    """A calibration as it bears on the configured devices. With a fault, they must not be used."""

    electrode: Electrode = IDEAL
    pumps: dict[str, tuple[tuple[float, float], ...]] = msgspec.field(default_factory=dict)
    probe_fault: str | None = None
    pump_fault: str | None = None


def signature(part: AnySensor | AnyPump) -> str:
    """The settings that a calibration depends on."""
    match part:
        case Amplifier():
            return f"{part.driver} neutral_volts={part.neutral_volts:g} gain={part.gain:g}"
        case BoardPump():
            return f"{part.driver} channel={part.channel} signal={part.signal}"
        case EzoPump():
            return f"{part.driver} {part.full_rate:g} ml/min"
    return part.driver


def load_calibration(state_dir: Path) -> Calibration:
    path = state_dir / FILE_NAME
    if not path.exists():
        return Calibration()
    data = read_bounded(path, _SIZE_LIMIT, "calibration")
    try:
        return decode_document(data, Calibration, kind="calibration", version=1, source=str(path))
    except InputError as error:
        raise InputError(f"{error} To calibrate afresh, remove the file first.") from None


def save_calibration(state_dir: Path, calibration: Calibration) -> None:
    write_atomically(state_dir / FILE_NAME, encode_document(calibration))


def load_applied(state_dir: Path, settings: IoSettings) -> Applied:
    """Never falls back on nominal values for a damaged calibration, or one made for other parts."""
    try:
        stored = load_calibration(state_dir)
    except (InputError, OSError) as error:
        return Applied(probe_fault=str(error), pump_fault=str(error))
    electrode, probe_fault, pump_fault = IDEAL, None, None
    if stored.probe:
        electrode = stored.probe.electrode
        probe_fault = _mismatch("probe", stored.probe.made_for, settings.probe)
    pumps = {}
    for name, pump in settings.pumps.items():
        if measured := stored.pumps.get(name):
            pumps[name] = measured.points
            pump_fault = pump_fault or _mismatch("pump", measured.made_for, pump)
    return Applied(electrode, pumps, probe_fault, pump_fault)


def _mismatch(what: str, made_for: str, part: AnySensor | AnyPump) -> str | None:
    if made_for == signature(part):
        return None
    return (
        f"The {what} was calibrated as {made_for[:80]!r}, and is now {signature(part)!r}. "
        f"Run `phlock-edge calibrate {what}`."
    )
