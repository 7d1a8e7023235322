"""Atlas Scientific's EZO-pH and EZO-PMP, on UART or I2C."""

import math
import re
import time

from phlock_edge.calibration.electrode import IDEAL
from phlock_edge.drivers.device import ChannelError, Device, DeviceError
from phlock_edge.drivers.settings import EzoPump, EzoSensor
from phlock_edge.drivers.wires import I2c, SerialLine

_COMMAND_TIME, _READING_TIME, _TRAILER_TIME, _REPLY_LIMIT = 0.3, 0.9, 0.05, 2.5
_DONE, _SYNTAX_ERROR, _BUSY = 1, 2, 254
_UPSETS = {
    "*RS": "it restarted. If this recurs, check its power.",
    "*RE": "it restarted. If this recurs, check its power.",
    "*OV": "its supply voltage is too high. Check its power.",
    "*UV": "its supply voltage is too low. Check its power.",
}
_SILENT = "no reply. Check its wiring, and that it is set to this kind of bus."


class RefusedError(DeviceError):
    def __init__(self, command: str, why: str = "") -> None:
        cure = "Lower full_flow." if why == "*TOOFAST" else "Check its wiring and its limits."
        super().__init__(f"it refused {command}{f' ({why})' if why else ''}. {cure}")


def _text(data: bytes) -> str:
    """Replies vary in case and spacing from one firmware to the next."""
    return data.decode("ascii", "replace").replace(" ", "").upper()


class _Uart:
    def __init__(self, port: str, baud: int) -> None:
        self._line = SerialLine(port, baud, b"\r")

    def prepare(self) -> None:
        """Clear any half command, turn acknowledgements on and the stream of readings off."""
        self._line.send(b"\r*OK,1\rC,0\r")
        self._drain(_COMMAND_TIME)

    def ask(self, command: str, wait: float) -> str:
        for unasked in self._line.waiting_lines():
            self._heed(unasked)
        self._line.send(command.encode() + b"\r")
        deadline = time.monotonic() + _REPLY_LIMIT
        reply = ""
        while (line := self._line.line(deadline)) is not None:
            text = self._heed(line)
            if text == "*OK":
                return reply
            if command == "X" and text.startswith("*DONE"):
                self._drain(_TRAILER_TIME)  # an *OK may follow, and must not answer the next
                return reply
            if text == "*ER":
                raise RefusedError(command, reply if reply.isprintable() else "")
            if not text.startswith("*DONE"):
                reply = text
        raise DeviceError(_SILENT)

    def close(self) -> None:
        self._line.close()

    def _drain(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._line.line(deadline) is not None:
            pass

    def _heed(self, line: bytes) -> str:
        text = _text(line)
        if text in _UPSETS:
            raise DeviceError(_UPSETS[text])
        return text


class _TwoWire:
    def __init__(self, bus: int, address: int) -> None:
        self._i2c = I2c(bus, address)

    def prepare(self) -> None:
        pass

    def ask(self, command: str, wait: float) -> str:
        self._i2c.write(command.encode() + b"\0")
        deadline = time.monotonic() + _REPLY_LIMIT
        time.sleep(wait)
        while (reply := self._i2c.read(41))[0] == _BUSY and time.monotonic() < deadline:
            time.sleep(0.05)
        if reply[0] == _SYNTAX_ERROR:
            raise RefusedError(command)
        if reply[0] != _DONE:
            raise DeviceError(_SILENT)
        # The Pi's controller can set the top bit of a byte when the clock is stretched.
        return _text(bytes(byte & 0x7F for byte in reply[1:]).partition(b"\0")[0])

    def close(self) -> None:
        self._i2c.close()


class _Ezo(Device):
    def __init__(self, settings: EzoSensor | EzoPump, kind: str, first_command: str) -> None:
        self._wire: _Uart | _TwoWire = (
            _Uart(settings.port, settings.baud)
            if settings.port
            else _TwoWire(settings.bus, settings.address)
        )
        try:
            self._wire.prepare()
            identity = self._ask("i")
            if not identity.startswith(f"?I,{kind},"):
                raise DeviceError(f"it calls itself {identity!r}. Check the port or address.")
            self._ask(first_command)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._wire.close()

    def _ask(self, command: str, wait: float = _COMMAND_TIME) -> str:
        return self._wire.ask(command, wait)


class EzoPh(_Ezo):
    """Held at 25 deg C, its power-on value: phlock calibrates and compensates every probe alike."""

    least_period = 1.0

    def __init__(self, settings: EzoSensor) -> None:
        super().__init__(settings, "PH", "T,25")

    def read(self, channel: int) -> float:
        """The electrode's millivolts."""
        reply = self._ask("R", _READING_TIME)
        # There is no checksum. The fixed form at least shows a lost or added character.
        if not re.fullmatch(r"-?\d{1,2}\.\d{3}", reply):
            raise ChannelError(f"garbled reading {reply[:20]!r}. Check its wiring.")
        if not 0.001 < float(reply) < 14:
            raise ChannelError(f"it reads {reply}, the end of its range. Check the probe's cable.")
        return IDEAL.millivolts(float(reply), 25.0)


class EzoPmp(_Ezo):
    """Runs a minute at a time, the shortest that it is known to take, so it stops by itself."""

    _RENEWAL, _INSPECTION = 30.0, 5.0  # seconds
    _TOLERANCE = 0.01  # the pump's own accuracy; a smaller change is not worth an interruption
    _LEAST_SUPPLY = 10.0  # volts

    def __init__(self, settings: EzoPump) -> None:
        super().__init__(settings, "PMP", "X")
        self._full_rate = settings.full_rate
        self._rate = 0.0
        self._started = self._inspected = -math.inf

    def run(self, channel: int, speed: float, seconds: float) -> None:
        rate, now = speed * self._full_rate, time.monotonic()
        # That a new rate replaces a running one is unconfirmed, so slowing down never relies on it.
        if rate < self._rate * (1 - self._TOLERANCE):
            self._stop()
        if now - self._inspected > self._INSPECTION:
            self._inspected = now
            self._inspect()
        faster = rate > self._rate * (1 + self._TOLERANCE)
        if faster or (rate and now - self._started > self._RENEWAL):
            self._start(rate)

    def _inspect(self) -> None:
        if self._number("PV,?") < self._LEAST_SUPPLY:
            raise DeviceError("its motor has no power. Check the 12 V supply.")
        if bool(self._number("D,?")) != bool(self._rate):  # it restarted, or started by itself
            self._stop()

    def _start(self, rate: float) -> None:
        command = f"DC,{rate:.2f},1"
        self._rate, self._started = rate, time.monotonic()
        try:
            self._ask(command)
        except RefusedError:  # it may take no new rate while it runs
            self._ask("X")
            self._ask(command)

    def _stop(self) -> None:
        self._ask("X")
        self._rate = 0.0

    def _number(self, query: str) -> float:
        """The last field of the reply to a query."""
        reply = self._ask(query)
        found = re.fullmatch(rf"\?{query[:-2]},(?:.*,)?(\d+(?:\.\d+)?)", reply)
        if not found:
            raise DeviceError(f"garbled reply {reply[:20]!r} to {query}. Check its wiring.")
        return float(found[1])
