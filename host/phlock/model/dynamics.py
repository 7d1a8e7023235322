"""The dynamic block between the curves. Time is counted in samples."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import NDArray

from phlock.model.filters import delayed, lfilter
from phlock.types import Array, Response
from phlock_core import Arx
from phlock_core._recursion import recur
from phlock_edge.schema import Finite, NonNegative, Record

LONGEST_DELAY = 100_000
_LONGEST_MEMORY = 2**17
_LEAST_DILUTION = 1e-12

Coefficients = Annotated[tuple[Finite, ...], msgspec.Meta(min_length=1, max_length=1000)]


class Transfer(Record, frozen=True):
    """q^-delay B(q^-1) / A(q^-1), with coefficients as `scipy.signal.lfilter` takes them.

    A sampled tank with no dead time has `delay` 1. A batch tank's denominator has a root at 1.
    """

    numerator: Coefficients
    denominator: Coefficients
    delay: Annotated[int, msgspec.Meta(ge=0, le=LONGEST_DELAY)]

    def __post_init__(self) -> None:
        if self.denominator[0] == 0:
            raise ValueError("a denominator must not start with zero")

    @property
    def integrating(self) -> bool:
        return abs(math.fsum(self.denominator)) <= 4e-15 * sum(map(abs, self.denominator))

    @property
    def settling_denominator(self) -> Array:
        """The denominator without its integrator, if it has one."""
        return np.cumsum(self.denominator)[:-1] if self.integrating else np.array(self.denominator)

    @property
    def gain(self) -> float:
        """The steady change for a unit of input; with an integrator, the change each sample."""
        settled = float(self.settling_denominator.sum())
        return sum(self.numerator) / settled if settled else math.inf

    @property
    def poles(self) -> NDArray[np.complex128]:
        """All but the integrator's."""
        return np.roots(self.settling_denominator).astype(complex)

    @property
    def time_constants(self) -> tuple[float, ...]:
        """Of each pole's envelope, slowest first; infinite for a pole that does not decay."""
        radii = sorted(map(abs, self.poles), reverse=True)
        return tuple(-1 / math.log(r) if r < 1 else math.inf for r in radii if r > 0)

    @property
    def dead_time(self) -> float:
        """Beyond the one sample of the hold. A negative zero stands for a fraction of a sample."""
        negative = [z.real for z in np.roots(self.numerator) if z.real < 0 and z.imag == 0]
        fraction = max((z / (z - 1) for z in negative), default=0.0)
        return max(self.delay + float(fraction) - 1, 0.0)

    def at(self, shift: Response) -> Response:
        """The frequency response where q^-1 takes these values, which are exp(-i angle)."""
        b, a = (np.polyval(terms[::-1], shift) for terms in (self.numerator, self.denominator))
        return np.asarray(shift**self.delay * b / a, dtype=complex)

    def without_feedthrough(self) -> "Transfer":
        """With the direct term a sample later, which is the soonest that a controller sees it."""
        if self.delay > 0:
            return self
        b, a = np.array(self.numerator), np.array(self.denominator)
        taps = np.zeros(max(len(b), len(a)))
        taps[: len(b) - 1] += b[1:]
        taps[: len(a)] += b[0] / a[0] * a
        taps[: len(a) - 1] -= b[0] / a[0] * a[1:]
        return Transfer(tuple(taps.tolist()), self.denominator, 1)

    def response(self, signal: Array) -> Array:
        """From rest at the signal's first value."""
        change = delayed(signal - signal[0], self.delay)
        settled = np.arange(len(signal)) if self.integrating else 1.0
        rest: Array = self.gain * signal[0] * settled
        return lfilter(self.numerator, self.denominator, change) + rest

    def step_response(self, samples: int) -> Array:
        """To a unit step, from the sample in which it is made."""
        return self.response(np.r_[0.0, np.ones(samples)])[1:]

    def predictor(self, gain: float = 1.0) -> Arx:
        """To be run a sample at a time, with `gain` times its own gain."""
        return Arx([gain * term for term in self.numerator], self.denominator, self.delay)

    def echoes(self, samples: int) -> Iterator[Array]:
        """Responses to a unit input in ever older, longer spans of the past, then all of it."""
        memory = self.delay + len(self.numerator) + 5 * max(self.time_constants, default=0.0)
        spans = [0, *(2**n for n in range(math.ceil(math.log2(min(memory, _LONGEST_MEMORY))) + 1))]
        switched_on = (np.arange(samples + spans[-1]) >= self.delay).astype(float)
        step = lfilter(self.numerator, self.denominator, switched_on)
        for newest, oldest in [*pairwise(spans), (0, spans[-1])]:
            yield step[oldest : oldest + samples] - step[newest : newest + samples]


class LinearDynamics(Record, frozen=True, tag_field="kind", tag="linear"):
    """`offset`, plus `drift` for each sample gone by, plus one transfer function for each input."""

    transfers: tuple[Transfer, ...]
    offset: Finite = 0.0
    drift: Finite = 0.0

    def response(self, inputs: Array) -> Array:
        """To `inputs` of shape (samples, inputs), from rest at their first values."""
        total = self.offset + self.drift * np.arange(len(inputs), dtype=float)
        for transfer, signal in zip(self.transfers, inputs.T, strict=True):
            total += transfer.response(signal)
        return total

    def transients(self, inputs: Array, spreads: Array, level: float) -> Iterator[Array]:
        """What an unknown past may add to `response`, each at the size of one standard deviation.

        `spreads` says how far each input may have strayed, and `level` how far the state.
        """
        for transfer, spread in zip(self.transfers, spreads, strict=True):
            for echo in transfer.echoes(len(inputs)):
                yield spread * echo
        if any(transfer.integrating for transfer in self.transfers):
            yield np.full(len(inputs), level)

    def around(self, state: float, seen: Array) -> "LinearDynamics":
        """Linear dynamics that hold everywhere, in the form that a controller needs."""
        transfers = tuple(transfer.without_feedthrough() for transfer in self.transfers)
        return LinearDynamics(transfers, self.offset, self.drift)


class Stream(Record, frozen=True):
    """What a unit of one input brings to a stirred tank."""

    supply: Finite
    dilution: NonNegative
    delay: Annotated[float, msgspec.Meta(ge=0, le=LONGEST_DELAY)]


class MixingDynamics(Record, frozen=True, tag_field="kind", tag="mixing"):
    """A stirred tank, dx/dk = supply - dilution x, whose time constant follows the flows.

    `supply` and `dilution` are those of the unmeasured influent; each delayed input adds its
    stream's. `dilution` is flow over volume, and x is the excess of reagent on any linear scale.
    """

    streams: tuple[Stream, ...]
    supply: Finite
    dilution: Finite

    def balance(self, arrived: Array) -> tuple[Array, Array]:
        """The state that these flows lead to, and the rate at which they do."""
        supply = self.supply + arrived @ np.array([s.supply for s in self.streams])
        dilution = self.dilution + arrived @ np.array([s.dilution for s in self.streams])
        rate = np.maximum(dilution, _LEAST_DILUTION)
        return supply / rate, rate

    def response(self, inputs: Array) -> Array:
        """To `inputs` of shape (samples, inputs), from rest at their first values."""
        goal, rate = self.balance(self._arrived(inputs))
        state = -np.expm1(-rate) * goal
        state[0] = goal[0]
        recur(state[None], np.exp(-rate)[:, None])
        return state

    def transients(self, inputs: Array, spreads: Array, level: float) -> Iterator[Array]:
        """As `LinearDynamics.transients`: the tank's contents, then each pipe's."""
        goal, rate = self.balance(self._arrived(inputs))
        yield level * np.exp(rate[0] - np.cumsum(rate))
        for stream, spread in zip(self.streams, spreads, strict=True):
            in_pipe = np.clip(stream.delay - np.arange(len(inputs)), 0.0, 1.0)
            echo = in_pipe * spread * (stream.supply - stream.dilution * goal[0])
            recur(echo[None], np.exp(-rate)[:, None])
            yield echo

    def around(self, state: float, seen: Array) -> LinearDynamics:
        """Linearised where the first input holds `state`, within the inputs' `seen` ranges."""
        flows = seen.mean(axis=1)
        effects = np.array([s.supply - s.dilution * state for s in self.streams])
        if effects[0]:
            goal, rate = self.balance(flows)
            flows[0] = np.clip(flows[0] + (state - goal) * rate / effects[0], *seen[0])
        goal, rate = self.balance(flows)
        kept = math.exp(-rate)
        transfers, offset = [], float(goal)
        for stream, flow in zip(self.streams, flows, strict=True):
            gain = float((stream.supply - stream.dilution * goal) / rate)
            whole, fraction = divmod(max(stream.delay, 1.0), 1.0)
            shares = (1 - fraction, fraction) if fraction else (1.0,)
            taps = tuple(gain * (1 - kept) * share for share in shares)
            transfers.append(Transfer(taps, (1.0, -kept), int(whole)))
            offset -= gain * float(flow)
        return LinearDynamics(tuple(transfers), offset)

    def _arrived(self, inputs: Array) -> Array:
        pipes = zip(inputs.T, self.streams, strict=True)
        return np.column_stack([delayed(signal, stream.delay) for signal, stream in pipes])


Dynamics = LinearDynamics | MixingDynamics
