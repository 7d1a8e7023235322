"""The blind experiment that commissioning begins with."""

from phlock_edge.experiments.explore.exploration import Exploration

__all__ = ["Exploration"]
