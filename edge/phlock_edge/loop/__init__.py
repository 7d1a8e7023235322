"""The control loop, free of I/O: the daemon runs it in real time, simulations in virtual time."""

from phlock_edge.loop.loop import Loop, Tick
from phlock_edge.loop.saved import SavedState

__all__ = ["Loop", "SavedState", "Tick"]
