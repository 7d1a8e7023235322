"""The published identification methods. Each takes a log and returns the one `Model`."""

from phlock.identify.methods.asym import asym
from phlock.identify.methods.fuzzy import fuzzy
from phlock.identify.methods.laguerre import laguerre
from phlock.identify.methods.polynomial import polynomial
from phlock.identify.methods.relay import relay
from phlock.identify.methods.wavenet import wavenet

__all__ = ["asym", "fuzzy", "laguerre", "polynomial", "relay", "wavenet"]
