"""Block models of a tank."""

from phlock.model.dynamics import LinearDynamics, MixingDynamics, Stream, Transfer
from phlock.model.evidence import Candidate, ErrorBound, Evidence
from phlock.model.model import Channel, Model

__all__ = [
    "Candidate",
    "Channel",
    "ErrorBound",
    "Evidence",
    "LinearDynamics",
    "MixingDynamics",
    "Model",
    "Stream",
    "Transfer",
]
