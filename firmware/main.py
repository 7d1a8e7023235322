"""The phlock I/O board: MicroPython on a Raspberry Pi Pico."""

import select
import sys
import time

import machine
import micropython
from hardware import Hardware
from protocol import Board

SERVICE_PIN = 22  # tied to ground, it leaves the REPL open and the watchdog off, for updates
WATCHDOG_TIMEOUT = 2000  # ms


def serve(hardware: Hardware) -> None:
    watchdog = machine.WDT(timeout=WATCHDOG_TIMEOUT)
    micropython.kbd_intr(-1)  # or a stray byte 0x03 would end the program
    board = Board(hardware)
    port = select.poll()
    port.register(sys.stdin, select.POLLIN)
    while True:
        board.tick()
        watchdog.feed()  # only here, so that it proves that outputs are still expiring
        if port.poll(1):
            reply = board.receive(sys.stdin.buffer.read(1)[0])
            if reply:
                sys.stdout.buffer.write(reply)


def main() -> None:
    hardware = Hardware()
    hardware.stop_all()  # a reset of the Pico does not reset a DAC
    service = machine.Pin(SERVICE_PIN, machine.Pin.IN, machine.Pin.PULL_UP)
    time.sleep_ms(1)  # for the pull-up
    if not service.value():
        return
    try:
        serve(hardware)
    except BaseException as error:
        hardware.stop_all()
        sys.print_exception(error)  # the host skips it as noise, and a terminal shows it
    finally:
        machine.reset()  # never leave the REPL to run what the host sends


main()
