"""The I/O board, over the protocol of docs/reference/board-protocol.md."""

import binascii
import re
import secrets
import time
from collections.abc import Mapping

from phlock_edge.drivers.device import ChannelError, Device, DeviceError
from phlock_edge.drivers.wires import SerialLine

VERSION = 1
CONTACT = -1  # the channel number under which the inhibit contact is read
FULL_SPEED = 65535
LONGEST_RUN = 5000  # ms

_ATTEMPTS = 3
_REPLY_TIME = 0.6
_FRAME = re.compile(rb"(<(\d{1,5}) ([A-Za-z0-9 -]{1,40}))\*([0-9A-F]{4})\r?\Z")
_CHANNEL_FAULTS = {
    "adc": "its ADS1115 does not answer properly. Check the wires to GP4 and GP5, and ADDR to GND.",
    "clipped": "the input is at the end of its range. Check the amplifier and its cable.",
    "dac": "its MCP4725 does not answer properly. Check the wires to GP4 and GP5, and its address.",
}


def encode_request(sequence: int, request: str) -> bytes:
    body = f">{sequence} {request}".encode()
    return b"%s*%04X\n" % (body, binascii.crc_hqx(body, 0xFFFF))


def decode_reply(line: bytes) -> tuple[int, list[str]] | None:
    """The sequence number and words of a sound reply. Noise may come before it on the line."""
    frame = _FRAME.search(line)
    if not frame or binascii.crc_hqx(frame[1], 0xFFFF) != int(frame[4], 16):
        return None
    return int(frame[2]), frame[3].decode().split(" ")


class Board(Device):
    times_itself = True

    def __init__(self, port: str, signals: Mapping[int, str]) -> None:
        self._signals = signals
        self._sequence = secrets.randbits(16)  # so that a reply left from an earlier run is ignored
        self._line = SerialLine(port, 115200, b"\n")
        try:
            version = self._ask_number("HELLO")
            if version != VERSION:
                raise DeviceError(
                    f"it speaks protocol {version}, and this phlock speaks {VERSION}. "
                    "Install the matching firmware with `phlock firmware`."
                )
        except BaseException:
            self.close()
            raise

    def read(self, channel: int) -> float:
        """Volts, or 1 for an open contact."""
        if channel == CONTACT:
            return self._ask_number("CONTACT")
        return self._ask_number(f"READ {channel}") / 1e6

    def run(self, channel: int, speed: float, seconds: float) -> None:
        milliseconds = round(min(seconds * 1000, LONGEST_RUN))
        level = round(speed * FULL_SPEED)
        self._ask(f"RUN {channel} {self._signals[channel]} {level} {milliseconds}")

    def close(self) -> None:
        self._line.close()

    def _ask_number(self, request: str) -> int:
        words = self._ask(request)
        try:
            return int(words[0])
        except (IndexError, ValueError):
            raise DeviceError(f"it answered {request} with {words}. Check the firmware.") from None

    def _ask(self, request: str) -> list[str]:
        status, *words = self._exchange(request)
        if status == "OK":
            return words
        reason = " ".join(words)
        if reason in _CHANNEL_FAULTS:
            raise ChannelError(_CHANNEL_FAULTS[reason])
        if reason == "restarted":
            raise DeviceError("it restarted. If this recurs, check its power.")
        raise DeviceError(f"it refused {request} ({reason}). Run `phlock firmware`.")

    def _exchange(self, request: str) -> list[str]:
        """A repeat keeps its sequence number, so the board carries a request out only once."""
        self._sequence = (self._sequence + 1) % 65536
        for _ in range(_ATTEMPTS):
            self._line.send(encode_request(self._sequence, request))
            deadline = time.monotonic() + _REPLY_TIME
            while (line := self._line.line(deadline)) is not None:
                reply = decode_reply(line)
                if reply and reply[0] == self._sequence:
                    return reply[1]
        raise DeviceError(
            "no sound reply. Check the cable, that the firmware is installed (`phlock firmware`) "
            "and that the service jumper is off."
        )
