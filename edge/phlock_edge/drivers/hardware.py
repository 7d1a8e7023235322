"""The configured devices as one `Io`: calibrated readings in, doses out."""

import math
import time
from pathlib import Path

from phlock_edge.calibration.electrode import Electrode
from phlock_edge.calibration.stored import Applied, load_applied
from phlock_edge.config import Config
from phlock_edge.drivers.dosing import Dose, Dosing, io_settings
from phlock_edge.drivers.interface import Io
from phlock_edge.drivers.settings import Amplifier, Transmitter
from phlock_edge.drivers.wiring import Wiring
from phlock_edge.errors import PhlockError
from phlock_edge.records import Reading

_SLOWEST_POLL, _FASTEST_POLL = 0.25, 0.01
_OVERRANGE = 0.05  # of a transmitter's span; beyond it, a wire is broken or shorted
_THERMOMETER_GRACE = 60.0  # seconds for which the last temperature still serves


def open_io(config: Config, state_dir: Path) -> Io:
    """Start the devices of `[io]`. One that is missing shows as a fault until it appears."""
    return Hardware(config, state_dir)


def stop_pumps(config: Config) -> None:
    """Stop every pump from a fresh process, after the one that ran them has died."""
    settings = io_settings(config)
    wiring = Wiring(settings, settings.pumps, _SLOWEST_POLL)
    faults = {fault for outlet in wiring.outlets.values() if (fault := outlet.latest()[1])}
    wiring.close()
    if faults:
        raise PhlockError(f"Could not confirm that dosing has stopped. {' '.join(sorted(faults))}")


class Hardware:
    def __init__(self, config: Config, state_dir: Path) -> None:
        self.settings = io_settings(config)
        self.dosing = Dosing(config)
        self._state_dir = state_dir
        self._in_use = Applied()
        self.reload_calibration()
        low, high = config.output.range
        steady = self.settings.acid is None and not self.settings.pumps["pump"].least_speed
        self._tolerance = 0.01 * (high - low) if steady else -1.0
        self._demand = 0.0
        self._temperature = (math.nan, -math.inf)
        period = min(max(config.sample_time / 4, _FASTEST_POLL), _SLOWEST_POLL)
        self.wiring = Wiring(self.settings, self.settings.parts, period)

    def reload_calibration(self) -> None:
        self.calibration = load_applied(self._state_dir, self.settings)

    def read(self) -> Reading:
        calibration = self.calibration
        millivolts, probe_fault = self.signal("sensor")
        temperature, thermometer_fault = self._liquid_temperature()
        value, range_fault = _ph(calibration.electrode, millivolts, temperature)
        sensor_fault = probe_fault or thermometer_fault or calibration.probe_fault or range_fault
        inhibit, inhibit_fault = self.signal("inhibit") if self.settings.inhibit else (0.0, None)
        flow = self.signal("flow")[0] if self.settings.flow else math.nan
        pump_faults = (outlet.latest()[1] for outlet in self.wiring.outlets.values())
        return Reading(
            value=math.nan if sensor_fault else value,
            raw=_known(millivolts),
            temperature=_known(temperature) if self.settings.thermometer else None,
            flow=_known(flow),
            delivered=self._delivered(),
            inhibit=inhibit != 0,
            sensor_fault=sensor_fault,
            pump_fault=next(filter(None, pump_faults), calibration.pump_fault or inhibit_fault),
        )

    def write(self, output: float, valid_for: float) -> None:
        if self._in_use is not self.calibration:
            self._in_use = self.calibration
            self.dosing.calibrate(self._in_use.pumps)
        self._demand = output
        outlets = self.wiring.outlets
        for name, dose in self.dosing.step(0.0 if self._in_use.pump_fault else output).items():
            alone = all(outlet.stopped for other, outlet in outlets.items() if other != name)
            outlets[name].order(dose if alone and valid_for > 0 else Dose(), valid_for)

    def close(self) -> None:
        self.wiring.close()

    def signal(self, name: str) -> tuple[float, str | None]:
        """An input in its own terms (mV, deg C, flow, 1 to inhibit), or NaN and the reason."""
        value, fault = self.wiring.inputs[name].latest()
        part = self.settings.parts[name]
        if fault:
            return math.nan, fault
        if isinstance(part, Amplifier):
            return 1000 * (value - part.neutral_volts) / part.gain, None
        if isinstance(part, Transmitter):
            share = (value - part.volts[0]) / (part.volts[1] - part.volts[0])
            if not -_OVERRANGE <= share <= 1 + _OVERRANGE:
                return math.nan, f"The {name} signal is outside io.{name}.volts. Check its wiring."
            return part.range[0] + share * (part.range[1] - part.range[0]), None
        if part is self.settings.inhibit:
            return bool(value) == (self.settings.inhibit.when == "open"), None
        return value, None

    def _liquid_temperature(self) -> tuple[float, str | None]:
        if self.settings.thermometer is None:
            return self.settings.temperature, None
        celsius, fault = self.signal("thermometer")
        if -5 <= celsius <= 105:
            self._temperature = (celsius, time.monotonic())
        celsius, at = self._temperature
        if time.monotonic() - at <= _THERMOMETER_GRACE:
            return celsius, None
        return math.nan, fault or "The thermometer reads outside -5 to 105 deg C. Check it."

    def _delivered(self) -> float | None:
        mean = sum(outlet.mean() for outlet in self.wiring.outlets.values())
        return None if abs(mean - self._demand) <= self._tolerance else mean


def _ph(electrode: Electrode, millivolts: float, celsius: float) -> tuple[float, str | None]:
    value = electrode.ph(millivolts, celsius)
    if 0 < value < 14:
        return value, None
    return math.nan, "The probe's signal is outside pH 0 to 14. Check its cable and amplifier."


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
