"""What the daemon asks of the hardware."""

from typing import Protocol

from phlock_edge.records import Reading


class Io(Protocol):
    """A tank's sensor and pumps. Calls take bounded time, and report faults without raising."""

    def read(self) -> Reading:
        """The latest values, without waiting. Call it once a sample, before `write`."""

    def write(self, output: float, valid_for: float) -> None:
        """Dose at `output` for one sample, and stop after `valid_for` seconds unless renewed.

        A failure appears as `pump_fault` in the next reading.
        """

    def reload_calibration(self) -> None:
        """Take up the stored calibration. This reads the disk; any thread may call it."""

    def close(self) -> None:
        """Stop the pumps and release the devices."""
