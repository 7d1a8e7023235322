"""The buses: serial ports, I2C and GPIO lines. Each failure is an `OSError`."""

import os
import select
import termios
import time

import serial

_LONGEST_LINE = 256


class SerialLine:
    """A serial port that carries lines, held for this process alone."""

    def __init__(self, port: str, baud: int, terminator: bytes) -> None:
        try:
            self._port = serial.Serial(port, baud, timeout=0, write_timeout=1, exclusive=True)
        except (serial.SerialException, termios.error) as error:
            code = getattr(error, "errno", None)
            if code is None:
                raise OSError("it does not behave as a serial port") from error
            raise OSError(code, os.strerror(code)) from error
        self._terminator = terminator
        self._received = b""

    def send(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialException as error:
            raise OSError("the connection was lost") from error

    def line(self, deadline: float) -> bytes | None:
        """The next line, or None once the monotonic clock reaches `deadline`."""
        while self._terminator not in self._received:
            left = deadline - time.monotonic()
            if left <= 0 or not select.select([self._port], [], [], left)[0]:
                return None
            self._received = self._received[-_LONGEST_LINE:] + self._read()
        line, _, self._received = self._received.partition(self._terminator)
        return line

    def waiting_lines(self) -> list[bytes]:
        """The whole lines that have come already."""
        *lines, self._received = (self._received + self._read()).split(self._terminator)
        return lines

    def close(self) -> None:
        self._port.close()

    def _read(self) -> bytes:
        try:
            return self._port.read(4096)
        except serial.SerialException as error:
            raise OSError("the connection was lost") from error


class I2c:
    """One address on a bus, in plain transfers: SMBus word calls would swap the bytes."""

    def __init__(self, bus: int, address: int) -> None:
        import smbus2

        self._message = smbus2.i2c_msg
        self._bus = smbus2.SMBus(bus)
        self._address = address

    def write(self, data: bytes) -> None:
        self._bus.i2c_rdwr(self._message.write(self._address, data))

    def read(self, count: int) -> bytes:
        message = self._message.read(self._address, count)
        self._bus.i2c_rdwr(message)
        return bytes(message)

    def close(self) -> None:
        self._bus.close()


class GpioLine:
    """An output that starts inactive, or an input with a pull-up."""

    def __init__(self, chip: str, pin: int, *, output: bool, active_low: bool = False) -> None:
        import gpiod
        from gpiod.line import Bias, Direction, Value

        self._levels = (Value.INACTIVE, Value.ACTIVE)
        self._pin = pin
        settings = gpiod.LineSettings(
            direction=Direction.OUTPUT if output else Direction.INPUT,
            bias=Bias.AS_IS if output else Bias.PULL_UP,
            active_low=active_low,
            output_value=Value.INACTIVE,
        )
        try:
            self._request = gpiod.request_lines(chip, {pin: settings}, consumer="phlock")
        except ValueError as error:
            raise OSError(f"{chip} has no pin {pin}") from error

    def get(self) -> bool:
        return self._request.get_value(self._pin) == self._levels[True]

    def set(self, active: bool) -> None:
        self._request.set_value(self._pin, self._levels[active])

    def close(self) -> None:
        self._request.release()
