"""Between a chain, in the fit's scaled units, and a model, in the log's."""

import math
from typing import NamedTuple

import numpy as np

from phlock.identify.blocks.curves import InputCurve, Kink, OutputCurve, Pump, Stall
from phlock.identify.blocks.linear import Linear
from phlock.identify.blocks.mixing import Mixing
from phlock.identify.blocks.sensor import Drift, Lag
from phlock.identify.chain import Chain
from phlock.identify.data import Data
from phlock.identify.fitting import regressed
from phlock.logs import Log
from phlock.model import Channel, LinearDynamics, MixingDynamics, Model, Stream, Transfer
from phlock.types import Array
from phlock_edge.tuning import Curve

_NEGLIGIBLE_FRACTION = 0.01  # of a sample of dead time
_MOST_POLES = 6
_INPUT_KNOTS, _OUTPUT_KNOTS = 9, 17


class _Units(NamedTuple):
    """Of the model's dynamics. Its output is `base` when its inputs are at `centres`."""

    gains: Array  # what a gain of one in the chain becomes
    per_input: Array  # the chain's input for a unit of the model's
    centres: Array
    base: float


def to_model(chain: Chain, data: Data, log: Log) -> Model:
    """With any drift at its mean. Behind a curve, the first input's gain is one."""
    lengths, dynamics = [len(piece) for piece in data.pieces], chain.dynamics
    balance = chain.balance.course(lengths) if chain.balance else np.zeros(1)
    probe = chain.probe.course(lengths) if chain.probe else np.zeros(1)
    integrating = isinstance(dynamics, Linear) and dynamics.integrating

    pumps = [_input_curve(p, seen) for p, seen in zip(chain.pumps, data.input_ranges, strict=True)]
    curves, lowest, per_input = zip(*pumps, strict=True)
    centres = data.input_ranges[:, 0] + (dynamics.centres - lowest) / per_input
    span = float(np.ptp(data.output_range))
    bottom = data.output_range[0] + span * probe.mean()
    at_centres = 0.0 if integrating else dynamics.offset + balance.mean()
    scale, base, curve = span, bottom + span * at_centres, None
    if chain.curve:
        gain = dynamics.gains[0] * per_input[0]
        scale = (log.sample_time if integrating else 1.0) / max(abs(gain), 1e-9 * per_input[0])
        base = 0.0 if integrating else math.copysign(1.0, gain) * centres[0]
        levels, states, capacities = chain.curve.points()
        x = base + scale * (states - at_centres)
        curve = _curve(x, bottom + span * levels, span / (scale * capacities))

    units = _Units(scale * np.array(per_input), np.array(per_input), centres, float(base))
    inputs = zip(log.input_names, data.input_ranges.tolist(), curves, strict=True)
    return Model(
        sample_time=float(log.sample_time),
        inputs=tuple(Channel(name, (low, high), own) for name, (low, high), own in inputs),
        dynamics=_linear(dynamics, units)
        if isinstance(dynamics, Linear)
        else _mixing(dynamics, units),
        output=Channel(log.output_name, tuple(data.output_range.tolist()), curve),
        sensor_lag=chain.lag.samples * log.sample_time if chain.lag else 0.0,
        balance_spread=float(scale * balance.std()),
    )


def to_chain(model: Model, data: Data, log: Log) -> Chain:
    """The nearest chain of the model's structure, as the start of a fit to `log`."""
    low, span = data.output_range[0], np.ptp(data.output_range)
    pumps = tuple(_pump(c, seen) for c, seen in zip(model.inputs, data.input_ranges, strict=True))
    curve = None
    if model.output.curve:
        inverse = np.vectorize(lambda level: model.state_for(low + span * level))
        curve = OutputCurve.through(inverse, _OUTPUT_KNOTS)
    lag = Lag.of(model.sensor_lag / log.sample_time) if model.sensor_lag else None
    balance = Drift.level(1, len(data.pieces)) if model.balance_spread else None
    levels = []
    for piece in data.pieces:
        inputs = data.input_ranges[:, 0] + piece.inputs.T * np.ptp(data.input_ranges, axis=1)
        state, reading = model.trace(inputs, low + span * piece.output[:200])
        levels.append(piece.output + (model.output.value(state) - reading) / span)
    chain = Chain(pumps, _dynamic(model, data), balance, curve, lag)
    return regressed(chain, data, np.concatenate(levels))


def _curve(x: Array, y: Array, slope: Array) -> Curve:
    return Curve(tuple(x.tolist()), tuple(y.tolist()), tuple(slope.tolist()))


def _input_curve(pump: Pump | None, seen: Array) -> tuple[Curve | None, float, float]:
    """The curve from `seen` to `seen`, the pump's lowest value, and its rise for a unit of that."""
    low, span = seen[0], seen[1] - seen[0]
    if pump is None:
        return None, 0.0, 1 / span
    places, values, slopes = pump.points()
    rise = values[-1] - values[0]
    curve = _curve(low + span * places, low + span * (values - values[0]) / rise, slopes / rise)
    return curve, values[0], rise / span


def _delay(samples: float) -> float:
    return float(
        round(samples) if abs(samples - round(samples)) < _NEGLIGIBLE_FRACTION else samples
    )


def _linear(block: Linear, units: _Units) -> LinearDynamics:
    denominator = np.convolve(block.denominator, [1.0, -1.0] if block.integrating else [1.0])
    transfers = []
    for taps, gain, delay in zip(block.numerators, units.gains, block.delays, strict=True):
        whole, fraction = divmod(_delay(delay), 1.0)
        numerator = gain * np.convolve(taps, [1 - fraction, fraction] if fraction else [1.0])
        transfers.append(
            Transfer(tuple(numerator.tolist()), tuple(denominator.tolist()), int(whole))
        )
    at_centres = float(np.array([transfer.gain for transfer in transfers]) @ units.centres)
    if block.integrating:
        drift = float(units.gains[0] / units.per_input[0] * block.offset)
        return LinearDynamics(tuple(transfers), units.base, drift - at_centres)
    return LinearDynamics(tuple(transfers), units.base - at_centres)


def _mixing(block: Mixing, units: _Units) -> MixingDynamics:
    dilutions = block.rate * block.shares * units.per_input
    supplies = block.rate * block.gains * units.gains + units.base * dilutions
    streams = map(Stream, supplies.tolist(), dilutions.tolist(), map(_delay, block.delays))
    return MixingDynamics(
        tuple(streams),
        supply=float(block.rate * units.base - supplies @ units.centres),
        dilution=float(block.rate - dilutions @ units.centres),
    )


def _pump(channel: Channel, seen: Array) -> Pump | None:
    """A stall or a kink where that describes the channel's curve, and otherwise a free curve."""
    if channel.curve is None:
        return None

    def function(places: Array) -> Array:
        return channel.value(seen[0] + (seen[1] - seen[0]) * places)

    places = np.linspace(0.0, 1.0, 200)
    stalls = [Stall.at(place) for place in np.linspace(0.01, 0.8, 80)]
    kinks = Kink.around_zero(seen, np.geomspace(0.05, 20, 61))
    pumps: list[Pump] = [InputCurve.through(function, _INPUT_KNOTS), *stalls, *kinks]
    wanted = function(places) - function(places).mean()
    shapes = np.array([pump.apply(places, derive=False).value for pump in pumps])
    return pumps[int(np.argmax(shapes @ wanted / shapes.std(axis=1)))]


def _dynamic(model: Model, data: Data) -> Linear | Mixing:
    """The model's dead times and poles, or its flows, with the gains left for a regression."""
    centres, dynamics = data.inputs.mean(axis=1), model.dynamics
    if isinstance(dynamics, MixingDynamics):
        spans = np.ptp(data.input_ranges, axis=1)
        flows = data.input_ranges[:, 0] + centres * spans
        rate = float(dynamics.balance(model.curved(flows[None])[0])[1])
        shares = np.array([stream.dilution for stream in dynamics.streams]) * flows / rate
        delays = np.array([stream.delay for stream in dynamics.streams])
        return Mixing.of(rate, np.clip(shares, 0, 1), delays, centres, data.input_ranges)
    paths = dynamics.transfers
    poles = np.concatenate([t.poles for t in {t.denominator: t for t in paths}.values()])
    delays = np.array([t.dead_time + 1 if t.delay else 0.5 for t in paths])
    zeros = max(
        len(t.numerator) - 1 - (delay % 1 > 0) for t, delay in zip(paths, delays, strict=True)
    )
    zeros = min(max(zeros, len(poles) - len(paths[0].poles)), _MOST_POLES - 1)
    poles = np.append(poles, np.full(max(zeros + 1 - len(poles), 0), 0.05))
    poles = poles[np.argsort(-np.abs(poles), kind="stable")][:_MOST_POLES]
    return Linear.of(poles, int(zeros), delays, centres, model.integrating)
