"""What the daemon asks of the hardware."""

from typing import Protocol

from phlock_edge.records import Reading


class Io(Protocol):
    """A tank's sensor and pumps. Calls take bounded time, and report faults without raising."""

    def read(self) -> Reading: ...

    def write(self, output: float, valid_for: float) -> None:
        """Dose at `output`, and fall to the safe output after `valid_for` seconds unless renewed.

        A failure appears as `pump_fault` in the next reading.
        """

    def close(self) -> None:
        """Go to the safe output and release the devices."""
