"""The tuning file: everything a controller needs, in one checked document."""

from phlock_edge.tuning.batch import BatchLaw
from phlock_edge.tuning.curve import Curve
from phlock_edge.tuning.file import Assessment, Tuning
from phlock_edge.tuning.mpc import MpcLaw
from phlock_edge.tuning.pid import PidLaw

__all__ = ["Assessment", "BatchLaw", "Curve", "MpcLaw", "PidLaw", "Tuning"]
