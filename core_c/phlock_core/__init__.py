"""The C kernels. Importing them does not import NumPy; only the array calls need it."""

from phlock_core._arx import Arx
from phlock_core._batch import Batch
from phlock_core._kernel import Kernel
from phlock_core._mpc import Mpc
from phlock_core._pid import Pid
from phlock_core._relay import Relay
from phlock_core._spline import Spline

__all__ = ["Arx", "Batch", "Kernel", "Mpc", "Pid", "Relay", "Spline"]
