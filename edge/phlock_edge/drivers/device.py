"""What a driver provides. Its calls may block, for they run on the device's own thread."""


class DeviceError(Exception):
    """The device cannot be trusted until it has been closed and opened again."""


class ChannelError(Exception):
    """One input or output failed, and the rest of the device is sound."""


class Device:
    """An open device. Opening it stops its pumps."""

    times_itself = False  # whether it ends a run on time without being told
    least_period = 0.0  # seconds from one reading to the next

    def read(self, channel: int) -> float:
        raise NotImplementedError

    def run(self, channel: int, speed: float, seconds: float) -> None:
        """Set a pump's speed, 0 to 1. The call is repeated each second, and at the end with 0."""
        raise NotImplementedError

    def close(self) -> None:
        """Release the device, in whatever state it is."""
