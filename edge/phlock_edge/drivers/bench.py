"""The hardware in a person's hands, with no daemon: for checks and calibration."""

import contextlib
import time
from collections.abc import Iterator

from phlock_edge.config import Config
from phlock_edge.daemon import device_lock, state_folder
from phlock_edge.drivers.dosing import Dose
from phlock_edge.drivers.hardware import Hardware
from phlock_edge.errors import PhlockError

_WATCH_PERIOD = 0.02
_START_TIME = 5.0  # the longest that a device may take to take an order up


@contextlib.contextmanager
def open_bench(config: Config) -> Iterator[Hardware]:
    """Holds the daemon's lock, so that no daemon can start dosing meanwhile."""
    state_dir = state_folder(config)
    with device_lock(state_dir), contextlib.closing(Hardware(config, state_dir)) as hardware:
        yield hardware


def run_pump(hardware: Hardware, name: str, speed: float, seconds: float) -> float:
    """Run one pump, heeding the inhibit input, and give the seconds that it really ran."""
    outlet = hardware.wiring.outlets[name]
    before = outlet.total()
    _require_clear(hardware)
    outlet.order(Dose(speed, seconds, 1.0), seconds + _START_TIME)
    try:
        while not outlet.stopped:
            time.sleep(_WATCH_PERIOD)
            _require_clear(hardware)
    finally:
        outlet.order(Dose(), 0.0)
    if outlet.total() == before:
        raise PhlockError(f"The {name} did not confirm its run. Check its wiring.")
    return outlet.total() - before


def _require_clear(hardware: Hardware) -> None:
    for outlet in hardware.wiring.outlets.values():
        if fault := outlet.latest()[1]:
            raise PhlockError(fault)
    if hardware.settings.inhibit:
        inhibit, fault = hardware.signal("inhibit")
        if inhibit != 0:
            raise PhlockError(fault or "The inhibit input forbids dosing. Clear it first.")
