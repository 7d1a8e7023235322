"""The designed relay test of Jeng, Lee and Huang (Ind. Eng. Chem. Res. 44, 2005)."""

from phlock_edge.experiments.designed_relay.sequence import DesignedRelayTest

__all__ = ["DesignedRelayTest"]
