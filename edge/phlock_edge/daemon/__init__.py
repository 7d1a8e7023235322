"""The loop in real time, with its disk and its local socket."""

from phlock_edge.daemon.clock import Clock, PacedClock, SystemClock
from phlock_edge.daemon.daemon import Daemon
from phlock_edge.daemon.folder import device_lock, state_folder
from phlock_edge.daemon.local import LocalClient, NotRunningError

__all__ = [
    "Clock",
    "Daemon",
    "LocalClient",
    "NotRunningError",
    "PacedClock",
    "SystemClock",
    "device_lock",
    "state_folder",
]
