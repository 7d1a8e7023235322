"""The board's side of the line protocol, and the expiry of its outputs.

This file imports nothing and touches no pin, so `phlock rig` runs it unchanged under CPython.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hardware import Hardware

VERSION = 1
INPUTS = 7
PUMPS = 2
SIGNALS = ("pwm", "dac", "switch")
FULL_SPEED = 65535
LONGEST_RUN = 5000  # ms
LONGEST_FRAME = 64

_START, _END = ord(">"), ord("\n")


def crc16(data: bytes) -> int:
    """CRC-16/IBM-3740: polynomial 0x1021, starting from 0xFFFF."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x1021 if crc & 0x8000 else crc << 1) & 0xFFFF
    return crc


def sealed(body: bytes) -> bytes:
    return body + f"*{crc16(body):04X}".encode()


def number(word: str, highest: int) -> int:
    if not word.isdigit() or int(word) > highest:
        raise ValueError(word)
    return int(word)


class Board:
    """Call `receive` with each byte, and `tick` as often as possible."""

    def __init__(self, hardware: "Hardware") -> None:
        self._hardware = hardware
        self._frame = bytearray()
        self._sequence = -1  # until the first HELLO
        self._answered = b""
        self._reply = b""
        self._left = [0] * PUMPS  # ms. Counting down leaves no deadline for the clock to wrap past.

    def tick(self) -> None:
        elapsed = self._hardware.elapsed()
        for pump in range(PUMPS):
            if self._left[pump] > elapsed:
                self._left[pump] -= elapsed
            elif self._left[pump]:
                self._stop(pump)

    def receive(self, byte: int) -> bytes:
        """What to send back: nothing, unless this byte ends a sound request."""
        if byte == _START:
            self._frame = bytearray((byte,))
        elif self._frame and 32 <= byte < 127 and len(self._frame) < LONGEST_FRAME:
            self._frame.append(byte)
        elif self._frame and byte != ord("\r"):
            frame, self._frame = bytes(self._frame), bytearray()
            if byte == _END and frame == sealed(frame[:-5]):
                return self._answer(frame)
        return b""

    def _answer(self, frame: bytes) -> bytes:
        if frame == self._answered:  # the reply was lost: repeat it, but not the dose
            return self._reply
        words = frame[1:-5].decode().split(" ")
        try:
            sequence = number(words[0], 65535)
        except ValueError:
            return b""
        self._answered = frame
        self._reply = sealed(f"<{sequence} {self._admit(sequence, words[1:])}".encode()) + b"\n"
        return self._reply

    def _admit(self, sequence: int, words: list[str]) -> str:
        if words != ["HELLO"]:
            if self._sequence < 0:
                return "ERR restarted"
            if not 0 < (sequence - self._sequence) % 65536 < 32768:
                return "ERR sequence"
        self._sequence = sequence
        try:
            return self._execute(words)
        except ValueError:
            return "ERR request"

    def _execute(self, words: list[str]) -> str:
        if words == ["HELLO"]:
            for pump in range(PUMPS):
                self._stop(pump)
            return f"OK {VERSION}"
        if words == ["CONTACT"]:
            return f"OK {int(self._hardware.contact_is_open())}"
        if len(words) == 2 and words[0] == "READ":
            return self._read(number(words[1], INPUTS - 1))
        if len(words) == 5 and words[0] == "RUN" and words[2] in SIGNALS:
            pump, speed = number(words[1], PUMPS - 1), number(words[3], FULL_SPEED)
            return self._run(pump, words[2], speed, number(words[4], LONGEST_RUN))
        return "ERR request"

    def _read(self, channel: int) -> str:
        try:
            microvolts = self._hardware.microvolts(channel, self.tick)
        except OSError:
            return "ERR adc"
        return "ERR clipped" if microvolts is None else f"OK {microvolts}"

    def _run(self, pump: int, signal: str, speed: int, milliseconds: int) -> str:
        if not milliseconds:
            speed = 0
        for other in range(PUMPS):  # acid and base never run together, whatever the host asks
            if speed and other != pump and self._left[other]:
                self._stop(other)
        try:
            self._hardware.drive(pump, signal, speed)
        except OSError:
            self._stop(pump)
            return "ERR dac"
        self._left[pump] = 0
        self.tick()  # time that has passed already is not part of this run
        self._left[pump] = milliseconds if speed else 0
        return "OK"

    def _stop(self, pump: int) -> None:
        self._left[pump] = 0
        self._hardware.stop(pump)
