"""The analysis of a designed relay test (Jeng, Lee and Huang, Ind. Eng. Chem. Res. 44, 2005)."""

from phlock.identify.methods.relay.analysis import Analysis, analyse, relay

__all__ = ["Analysis", "analyse", "relay"]
