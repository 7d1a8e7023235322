"""Atlas Scientific's EZO boards, byte by byte, on I2C and on a UART.

What their documents leave open is a switch on the emulator.
"""

import os
import select
import threading
import time
import tty

REFUSED = object()


class EzoPh:
    kind = "pH"

    def __init__(self):
        self.text = "7.000"
        self.celsius = 19.5  # as another program left it

    def answer(self, command):
        if command.startswith("T,"):
            self.celsius = float(command[2:])
            return ""
        return self.text if command == "R" else REFUSED

    def unasked(self):
        return self.text


class EzoPmp:
    kind = "PMP"

    def __init__(self, while_running="replace"):
        self.while_running = while_running  # a second DC: replace, ignore or refuse
        self.rate = 0.0
        self.minutes = None
        self.supply = 12.1

    def answer(self, command):
        name, *fields = command.split(",")
        if name == "DC":
            return self._constant_flow(float(fields[0]), int(fields[1]))
        if name == "X":
            self.rate = 0.0
            return "*DONE,1.25"
        queries = {"D,?": f"?D,*,{int(self.rate > 0)}", "PV,?": f"?PV, {self.supply}"}
        return queries.get(command, REFUSED)

    def unasked(self):
        return "0.00"

    def _constant_flow(self, rate, minutes):
        if not 0.5 <= rate <= 58.5 or (self.rate and self.while_running == "refuse"):
            return REFUSED
        if not self.rate or self.while_running == "replace":
            self.rate, self.minutes = rate, minutes
        return ""


def _answer(board, command):
    command = command.upper()
    return f"?i,{board.kind},2.16" if command == "I" else board.answer(command)


class OnI2c:
    def __init__(self, board):
        self.board = board
        self.top_bits = False  # the fault of the Pi's controller
        self.gate = threading.Event()  # while it is clear, the board says that it is still working
        self.gate.set()
        self._reply, self._ready = None, 0.0

    def write(self, data):
        command = data.rstrip(b"\0").decode()
        self._reply = _answer(self.board, command)
        self._ready = time.monotonic() + (0.9 if command == "R" else 0.3)

    def read(self, count):
        if time.monotonic() < self._ready or not self.gate.is_set():
            return b"\xfe"
        reply, self._reply = self._reply, None
        if reply is None or reply is REFUSED:
            return b"\xff" if reply is None else b"\x02"
        return b"\x01" + bytes(byte | 0x80 * self.top_bits for byte in reply.encode()) + b"\0"


class OnUart:
    """As it ships: streaming, and with line noise in its buffer."""

    def __init__(self, board, link, ok_after_done=True):
        self.board, self.link = board, link
        self.streaming = True
        self._ok_after_done = ok_after_done
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        link.symlink_to(os.ttyname(self._far))
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def say(self, *lines):
        os.write(self._near, "".join(f"{line}\r" for line in lines).encode("latin-1"))

    def close(self):
        self._closing = True
        self._thread.join()
        self.link.unlink()
        os.close(self._near)
        os.close(self._far)

    def _serve(self):
        received = b"\xff"
        while not self._closing:
            if select.select([self._near], [], [], 0.05)[0]:
                *commands, received = (received + os.read(self._near, 256)).split(b"\r")
                for command in commands:
                    self.say(*self._lines(command.decode("latin-1")))
            elif self.streaming:
                self.say(self.board.unasked())

    def _lines(self, command):
        if command == "C,0":
            self.streaming = False
        reply = "" if command in ("C,0", "*OK,1") else _answer(self.board, command)
        if reply is REFUSED:
            return ["*ER"]
        if reply.startswith("*DONE") and not self._ok_after_done:
            return [reply]
        return [reply, "*OK"] if reply else ["*OK"]
