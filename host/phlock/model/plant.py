"""A model run one sample at a time, so that a controller can be tried on it."""

import math
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from phlock.model.dynamics import LinearDynamics, MixingDynamics
from phlock.types import Array

if TYPE_CHECKING:
    from phlock.model.model import Model


class ModelPlant:
    """Made by `Model.plant`. `load` is added to the first input after its curve."""

    def __init__(self, model: "Model", output: float, measurement: float | None) -> None:
        self.load = 0.0
        self._curves = [c.curve.spline() if c.curve else None for c in model.inputs]
        self._sensor = model.output.curve.spline() if model.output.curve else None
        self._kept = model.sensor_pole
        self._usual = [output, *(channel.middle for channel in model.inputs[1:])]
        settled = model.curved(np.array([self._usual]))
        rest = float(model.dynamics.response(settled)[0])
        self._reading = float(model.output.value(np.array([rest]))[0])
        self._shift = 0.0
        if measurement is not None:
            self._reading, self._shift = measurement, model.state_for(measurement) - rest
        self._block = (
            _LinearBlock(model.linear_at(self._reading), settled[0], rest)
            if isinstance(model.dynamics, LinearDynamics)
            else _MixingBlock(model.dynamics, settled[0], rest)
        )

    def step(self, output: float, *further: float) -> float:
        """Hold the inputs for a sample and return the reading. One left out stays mid-range."""
        given = (output, *further, *self._usual[1 + len(further) :])
        inputs = [c.value(u) if c else u for c, u in zip(self._curves, given, strict=True)]
        inputs[0] += self.load
        state = self._block.step(inputs) + self._shift
        level = self._sensor.value(state) if self._sensor else state
        self._reading = level + self._kept * (self._reading - level)
        return self._reading


class _LinearBlock:
    def __init__(self, dynamics: LinearDynamics, settled: Array, state: float) -> None:
        self._settled: list[float] = settled.tolist()
        self._paths = [transfer.predictor() for transfer in dynamics.transfers]
        self._rest = state
        pairs = zip(dynamics.transfers, self._settled, strict=True)
        self._drift = dynamics.drift + sum(t.gain * u for t, u in pairs if t.integrating)

    def step(self, inputs: list[float]) -> float:
        self._rest += self._drift
        moves = zip(self._paths, inputs, self._settled, strict=True)
        return self._rest + sum(path.step(now - before) for path, now, before in moves)


class _MixingBlock:
    def __init__(self, dynamics: MixingDynamics, settled: Array, state: float) -> None:
        self._dynamics, self._state = dynamics, state
        self._delays = [max(stream.delay, 1.0) for stream in dynamics.streams]
        self._pipes = [
            deque([u] * (int(delay) + 1), maxlen=int(delay) + 1)
            for u, delay in zip(settled.tolist(), self._delays, strict=True)
        ]

    def step(self, inputs: list[float]) -> float:
        arrived = []
        for pipe, delay, now in zip(self._pipes, self._delays, inputs, strict=True):
            pipe.append(now)
            arrived.append(pipe[1] + delay % 1 * (pipe[0] - pipe[1]))
        goal, rate = self._dynamics.balance(np.array(arrived))
        self._state += (float(goal) - self._state) * -math.expm1(-rate)
        return self._state
