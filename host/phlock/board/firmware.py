"""The firmware's files, which ship as data, and how they get onto a board."""

import subprocess
import sys
from pathlib import Path

from phlock_edge.errors import InputError, PhlockError
from phlock_edge.terminal import progress

FILES = ("protocol.py", "hardware.py", "main.py")  # main.py last: it starts the rest
_TIME_LIMIT = 60


def firmware_folder() -> Path:
    here = Path(__file__).parent
    packaged = here / "pico"
    return packaged if packaged.is_dir() else here.parents[2] / "firmware"  # in a checkout


def install_firmware(port: Path) -> None:
    """Copy the files to a board that waits at the MicroPython prompt."""
    if not port.is_char_device():
        raise InputError(f"{port} is not a serial port. Look for the board in /dev/serial/by-id/.")
    progress(f"Copying the firmware to {port} ...")
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", "resume"]
    for name in FILES:
        command += ["+", "cp", str(firmware_folder() / name), f":{name}"]
    try:
        result = subprocess.run(command, capture_output=True, timeout=_TIME_LIMIT, check=False)
    except subprocess.TimeoutExpired:
        problem = "no answer"
    else:
        if result.returncode == 0:
            return
        said = (result.stderr.strip() or result.stdout.strip()).decode(errors="replace")
        problem = said.rpartition("\n")[2].rpartition("Error: ")[2]
    raise PhlockError(
        f"Could not copy the firmware to {port} ({problem}). The board needs MicroPython, and no "
        "other program may have the port. If it runs phlock's firmware already, tie GP22 to GND "
        "and plug it in again."
    )
