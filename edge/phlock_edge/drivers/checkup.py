"""Test the wiring, one part at a time."""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Literal

import msgspec

from phlock_edge.calibration.electrode import IDEAL
from phlock_edge.calibration.probe import describe
from phlock_edge.config import Config
from phlock_edge.drivers.bench import run_pump
from phlock_edge.drivers.hardware import Hardware
from phlock_edge.drivers.settings import DacPump
from phlock_edge.errors import PhlockError

TRIAL_SECONDS = 2.0
_READINGS = 5
_NOISY = 0.1  # pH


class Finding(msgspec.Struct, frozen=True):
    step: str
    result: Literal["ok", "warning", "failed"]
    detail: str


def check_wiring(hardware: Hardware, config: Config) -> Iterator[Finding]:
    """Nothing here doses."""
    yield _probe(hardware, config)
    yield _calibration(hardware)
    for name in hardware.wiring.inputs:
        if name != "sensor":
            yield _input(hardware, name)
    hardware.dosing.calibrate(hardware.calibration.pumps)
    for name in hardware.wiring.outlets:
        yield _pump(hardware, name, config)


def try_pumps(hardware: Hardware, confirm: Callable[[str], bool]) -> Iterator[Finding]:
    """Only a person can tell that a command reaches the right motor."""
    for name in hardware.wiring.outlets:
        step = f"{name} run"
        if not confirm(f"Run the {name} at full speed for {TRIAL_SECONDS:g} s?"):
            yield Finding(step, "warning", "Not tried.")
            continue
        try:
            run_pump(hardware, name, 1.0, TRIAL_SECONDS)
        except PhlockError as error:
            yield Finding(step, "failed", str(error))
            continue
        if confirm(f"Did the {name}, and no other, run and then stop?"):
            yield Finding(step, "ok", "It ran and stopped.")
        else:
            cure = f"Check the motor's supply, its enable line or relay, and [io.{name}]."
            yield Finding(step, "failed", cure)


def _probe(hardware: Hardware, config: Config) -> Finding:
    channel = hardware.wiring.inputs["sensor"]
    values = []
    for _ in range(_READINGS):
        reading = hardware.read()
        if reading.sensor_fault:
            return Finding("sensor", "failed", reading.sensor_fault)
        values.append(reading.value)
        channel.wait_for_report(time.monotonic())
    ph, spread = statistics.fmean(values), statistics.stdev(values)
    detail = f"{channel.device}: pH {ph:.2f} ({reading.raw:+.1f} mV), noise {spread:.3f}."
    low, high = config.measurement.trip
    if spread > _NOISY:
        return Finding("sensor", "warning", f"{detail} Check the cable and the isolation.")
    if not low <= ph <= high:
        return Finding("sensor", "warning", f"{detail} That is outside measurement.trip.")
    return Finding("sensor", "ok", detail)


def _calibration(hardware: Hardware) -> Finding:
    applied = hardware.calibration
    if fault := applied.probe_fault or applied.pump_fault:
        return Finding("calibration", "failed", fault)
    if applied.electrode is IDEAL:
        cure = "Run `phlock-edge calibrate probe`."
        return Finding("calibration", "warning", f"None, so nominal values are in use. {cure}")
    return Finding("calibration", "ok", describe(applied.electrode))


def _input(hardware: Hardware, name: str) -> Finding:
    value, fault = hardware.signal(name)
    if fault:
        return Finding(name, "failed", fault)
    device = hardware.wiring.inputs[name].device
    if name != "inhibit":
        return Finding(name, "ok", f"{device}: {value:.4g}.")
    if value:
        return Finding(name, "warning", f"{device}: it forbids dosing now.")
    return Finding(name, "ok", f"{device}: it allows dosing.")


def _pump(hardware: Hardware, name: str, config: Config) -> Finding:
    outlet, pump = hardware.wiring.outlets[name], hardware.settings.pumps[name]
    if fault := outlet.latest()[1]:
        return Finding(name, "failed", fault)
    capacity = hardware.dosing.pumps[name].capacity
    detail = f"{outlet.device}: stopped. Full speed is an output of {capacity:.4g}."
    if abs(capacity) < 0.99 * abs(config.output.range[capacity > 0]):
        return Finding(name, "warning", f"{detail} Narrow output.range to that.")
    if isinstance(pump, DacPump) and pump.enable_pin is None:
        return Finding(name, "warning", f"{detail} Nothing stops it if the Pi dies.")
    return Finding(name, "ok", detail)
