"""The two guided procedures. Nothing is stored until the whole result has been checked."""

import math
import time
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from phlock_edge.calibration import probe
from phlock_edge.calibration.access import ProbeAccess, reach_probe
from phlock_edge.calibration.stored import (
    BufferPoint,
    ProbeCalibration,
    PumpCalibration,
    load_calibration,
    save_calibration,
    signature,
)
from phlock_edge.config import Config
from phlock_edge.daemon import state_folder
from phlock_edge.drivers.bench import open_bench, run_pump
from phlock_edge.drivers.dosing import Dosing, io_settings
from phlock_edge.drivers.settings import IoSettings
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.terminal import progress

Ask = Callable[[str], str]  # puts a question to the user

_PATIENCE = 15  # windows to wait for a steady reading
_FAILED_READINGS = 5
_SPEEDS = (0.25, 0.5, 1.0)
_LARGEST_VOLUME = 1e6  # ml


def calibrate_probe(config: Config, ask: Ask, *, settle: float, force: bool) -> ProbeCalibration:
    settings, state_dir = io_settings(config), state_folder(config)
    load_calibration(state_dir)  # a damaged file should stop us now, not after the buffers
    with reach_probe(config) as access:
        try:
            points = _measure_buffers(access, settings, ask, settle)
            result = _install_probe(points, settings, state_dir, force)
            access.calibration_changed()
            if access.holds_daemon:
                ask("Rinse the probe and put it back in the tank, then press Enter.")
                progress(f"Giving the probe {settle:g} s to follow the tank again ...")
                time.sleep(settle)
                progress(f"The mode is {access.resume()}.")
            else:
                progress("Rinse the probe and put it back in the tank before dosing starts.")
        except BaseException:
            if access.holds_daemon:
                progress("Dosing stays held. Put the probe back, then use `phlock-edge mode`.")
            raise
    return result


def _measure_buffers(
    access: ProbeAccess, settings: IoSettings, ask: Ask, settle: float
) -> list[BufferPoint]:
    progress("Dosing is held. Measure two or three buffers, in any order.")
    points: list[BufferPoint] = []
    question = "Rinse the probe, stand it in a buffer and type that buffer's pH (Enter ends):"
    while (label := _ask_number(ask, question, 14, optional=True)) is not None:
        steady = _steady_reading(access, settings, settle)
        if steady is None:
            progress("It does not settle. Check the cable and the junction, and try again.")
            continue
        millivolts, celsius = steady
        ph = probe.buffer_ph(label, celsius)
        point = BufferPoint(label=label, ph=ph, millivolts=millivolts, celsius=celsius)
        points = probe.with_point(points, point)
        progress(f"pH {ph:.2f} at {celsius:.1f} deg C gives {millivolts:+.1f} mV.")
    return points


def _steady_reading(
    access: ProbeAccess, settings: IoSettings, settle: float
) -> tuple[float, float] | None:
    """Millivolts and deg C."""
    progress(f"Waiting for the reading to hold steady for {settle:g} s ...")
    settling = probe.Settling(settle)
    deadline = time.monotonic() + _PATIENCE * settle
    readings = failures = 0
    while time.monotonic() < deadline or readings < _PATIENCE:
        reading = access.next_reading()
        readings += 1
        celsius = reading.temperature if settings.thermometer else settings.temperature
        if reading.raw is None or celsius is None:
            failures += 1
            if failures == _FAILED_READINGS:
                raise PhlockError(reading.sensor_fault or "The probe gives no reading.")
            continue
        failures = 0
        if (millivolts := settling.add(time.monotonic(), reading.raw)) is not None:
            return millivolts, celsius
    return None


def _install_probe(
    points: list[BufferPoint], settings: IoSettings, state_dir: Path, force: bool
) -> ProbeCalibration:
    try:
        electrode = probe.fit_electrode(points)
        progress(probe.describe(electrode))
        if not (force or probe.is_acceptable(electrode)):
            raise PhlockError(
                "The slope must be 85 to 105 % and the offset within 30 mV; --force overrides that."
            )
    except PhlockError as error:
        raise PhlockError(f"{error} The calibration is unchanged.") from None
    result = ProbeCalibration(
        time=time.time(),
        made_for=signature(settings.probe),
        electrode=electrode,
        points=tuple(points),
    )
    save_calibration(state_dir, replace(load_calibration(state_dir), probe=result))
    progress("Stored.")
    return result


def calibrate_pump(config: Config, ask: Ask, *, name: str, seconds: float) -> PumpCalibration:
    pumps, state_dir = io_settings(config).pumps, state_folder(config)
    if name not in pumps:
        raise InputError(f"Say which pump to calibrate: {' or '.join(pumps)}.")
    pump = pumps[name]
    if pump.unit is None:
        raise InputError(
            f'Volumes need the unit of the flow. In [io.{name}], with driver = "{pump.driver}", '
            'set one such as unit = "ml/min".'
        )
    load_calibration(state_dir)
    points = []
    with open_bench(config) as hardware:
        progress("Fill the tube first, and lead it out of the tank into a measuring cylinder.")
        slowest = pump.least_speed if pump.least_speed > 0.1 else _SPEEDS[0]
        for speed in (slowest, *(each for each in _SPEEDS if each > slowest)):
            ask(f"Empty the cylinder. Enter runs the {name} at {speed:.0%} for {seconds:g} s.")
            ran = run_pump(hardware, name, speed, seconds)
            volume = _ask_number(ask, "How many ml came out?", _LARGEST_VOLUME) or 0.0
            points.append((speed, 60 * volume / ran))
        result = _install_pump(points, name, signature(pump), state_dir)
    dosing = Dosing(config)
    dosing.calibrate({name: result.points})
    progress(
        f"Stored. Full speed gives {result.points[-1][1] / pump.ml_per_minute:.4g} {pump.unit}, "
        f"an output of {dosing.pumps[name].capacity:.4g}. If that is far from what it was, "
        "commission the tank again."
    )
    return result


def _install_pump(
    points: list[tuple[float, float]], name: str, made_for: str, state_dir: Path
) -> PumpCalibration:
    try:
        result = PumpCalibration(time=time.time(), made_for=made_for, points=tuple(points))
    except ValueError as error:
        raise PhlockError(
            f"Refused: {error}. Check for air in the tube, or set min_speed if the pump stalls. "
            "The calibration is unchanged."
        ) from None
    stored = load_calibration(state_dir)
    save_calibration(state_dir, replace(stored, pumps={**stored.pumps, name: result}))
    return result


def _ask_number(ask: Ask, question: str, highest: float, *, optional: bool = False) -> float | None:
    while True:
        answer = ask(question).strip()
        if optional and not answer:
            return None
        try:
            number = float(answer)
        except ValueError:
            number = math.nan
        if 0 <= number <= highest:
            return number
        progress(f"Type a number from 0 to {highest:g}, with a point for decimals.")
