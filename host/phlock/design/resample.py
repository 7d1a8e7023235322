"""Carry a model from the sample time of its log to that of the controller."""

import math

import msgspec
import numpy as np

from phlock.model import LinearDynamics, Model, Transfer
from phlock.model.dynamics import MixingDynamics, Stream


def at_sample_time(model: Model, sample_time: float) -> Model:
    ratio = sample_time / model.sample_time
    if math.isclose(ratio, 1.0, rel_tol=1e-6):
        return msgspec.structs.replace(model, sample_time=sample_time)
    old = model.dynamics
    new: LinearDynamics | MixingDynamics
    if isinstance(old, MixingDynamics):
        streams = tuple(
            Stream(s.supply * ratio, s.dilution * ratio, 1 + max(s.delay - 1, 0) / ratio)
            for s in old.streams
        )
        new = MixingDynamics(streams, old.supply * ratio, old.dilution * ratio)
    else:
        transfers = tuple(_step_invariant(transfer, ratio) for transfer in old.transfers)
        new = LinearDynamics(transfers, old.offset, old.drift * ratio)
    return msgspec.structs.replace(model, sample_time=sample_time, dynamics=new)


def _step_invariant(transfer: Transfer, ratio: float) -> Transfer:
    """The same poles, gain and early step response, at `ratio` times the sample time."""
    # A pole that alternates from sample to sample has no counterpart at another rate.
    poles = [pole**ratio for pole in transfer.poles if pole.real > 0 or pole.imag != 0]
    settling = np.atleast_1d(np.poly(poles).real)
    denominator = np.convolve(settling, [1, -1]) if transfer.integrating else settling

    delay = math.floor(max(transfer.delay - 1, 0) / ratio + 1e-9) + 1
    taps = math.ceil((len(transfer.numerator) - 1) / ratio) + len(denominator)
    moments = (delay + np.arange(taps)) * ratio
    step = transfer.step_response(math.ceil(moments[-1]) + 1)
    impulse = np.diff(np.interp(moments, np.arange(len(step)), step), prepend=0.0)
    numerator = np.convolve(impulse, denominator)[:taps]
    gain = transfer.gain * (ratio if transfer.integrating else 1)
    numerator[-1] += gain * settling.sum() - sum(numerator)
    return Transfer(tuple(numerator.tolist()), tuple(denominator.tolist()), delay)
