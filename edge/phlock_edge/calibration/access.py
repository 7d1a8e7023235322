"""Reach the probe with dosing held: through the daemon if one runs, or else directly."""

import contextlib
import time
from collections.abc import Iterator
from typing import Protocol

from phlock_edge.commands import SetMode
from phlock_edge.config import Config
from phlock_edge.daemon import LocalClient, state_folder
from phlock_edge.drivers.bench import open_bench
from phlock_edge.drivers.hardware import Hardware
from phlock_edge.errors import PhlockError
from phlock_edge.records import Mode, Reading

_IDLE_MODES = (Mode.OFF, Mode.HOLD, Mode.FAULT)


class ProbeAccess(Protocol):
    holds_daemon: bool

    def next_reading(self) -> Reading:
        """Wait for a new reading."""

    def calibration_changed(self) -> None: ...

    def resume(self) -> Mode:
        """Go back to the mode of before, and give the mode. Until this call, dosing stays held."""


class _Direct:
    holds_daemon = False

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware

    def next_reading(self) -> Reading:
        self._hardware.wiring.inputs["sensor"].wait_for_report(time.monotonic())
        return self._hardware.read()

    def calibration_changed(self) -> None:
        self._hardware.reload_calibration()

    def resume(self) -> Mode:
        return Mode.OFF


class _ThroughDaemon:
    """The hold has no time limit, since it must not run out while the probe stands in a buffer."""

    def __init__(self, client: LocalClient, sample_time: float) -> None:
        before = client.status()
        if before.mode is Mode.EXPERIMENT:
            raise PhlockError("An experiment is running. Calibrate when it has ended.")
        self._client, self._before, self._sample_time = client, before, sample_time
        self._sequence = before.sequence
        self.holds_daemon = before.mode is not Mode.FAULT
        if self.holds_daemon:  # even from off, for only a hold outlasts every restart
            self._set(SetMode(Mode.HOLD))

    def next_reading(self) -> Reading:
        deadline = time.monotonic() + 3 * self._sample_time + 10
        while (status := self._client.status()).sequence == self._sequence:
            if time.monotonic() > deadline:
                raise PhlockError("The daemon has stopped taking samples. Restart it.")
            time.sleep(min(self._sample_time / 4, 1.0))
        if status.mode not in _IDLE_MODES:
            self._set(SetMode(Mode.HOLD))
            raise PhlockError(
                f"The mode was set to {status.mode} during the calibration. Dosing is held again: "
                "find out who did that, and start afresh."
            )
        self._sequence = status.sequence
        return self._client.reading()

    def calibration_changed(self) -> None:
        self._client.reload_calibration()

    def resume(self) -> Mode:
        before = self._before
        if self._client.status().mode is Mode.HOLD:  # unless it has been switched off meanwhile
            output = before.output if before.mode in (Mode.MANUAL, Mode.HOLD) else None
            self._set(SetMode(before.mode, output=output, duration=before.hold or None))
        return self._client.status().mode

    def _set(self, command: SetMode) -> None:
        outcome = self._client.execute(command)
        if not outcome.accepted:
            raise PhlockError(f"The daemon refused mode {command.mode}: {outcome.message}")


@contextlib.contextmanager
def reach_probe(config: Config) -> Iterator[ProbeAccess]:
    client = LocalClient(state_folder(config))
    if client.running():
        yield _ThroughDaemon(client, config.sample_time)
    else:
        with open_bench(config) as hardware:
            yield _Direct(hardware)
