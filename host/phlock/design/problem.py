"""What every design works on: one tank, its limits, and a way to judge a control law."""

import math
from typing import NamedTuple

import numpy as np

from phlock.curves import invertible, with_cautious_tails
from phlock.design.resample import at_sample_time
from phlock.design.scenario import pump_travel, scenario
from phlock.model import Model
from phlock.model.filters import backward_shift, lag_response
from phlock.types import Array, Response
from phlock_core import Spline
from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.tuning import Curve, Tuning
from phlock_edge.tuning.file import AnyLaw

# Buffering moves a tank's gain from day to day, so a law is judged on these multiples of it.
GAIN_ERRORS = (1.0, 0.75, 1.5)
_LEG = 6  # time scales


class Score(NamedTuple):
    error: float  # mean absolute, over the scenario and the gain errors
    travel: float  # as `pump_travel`, at its worst


class Problem:
    """`speed` runs from 0, gentle, to 1, fast. Without `compensate`, laws get no curves.

    A law is judged in time, by `score` on `scenario`, and in frequency, on `responses`. The tank
    is the model linearised at the setpoint, between `tank_curves`. A law gets `input_curve` and
    `output_curve`, which differ from those in their tails. `time_scale` is the dead time plus all
    the lags, in seconds, and `span` the setpoints that the model knows and the pump can hold.
    """

    def __init__(
        self,
        model: Model,
        config: Config,
        speed: float = 0.5,
        *,
        compensate: bool = True,
        force: bool = False,
    ) -> None:
        self.config, self.speed, self.sample_time = config, speed, config.sample_time
        self.travel_limit = float(np.interp(speed, [0, 0.5, 1], [0.002, 0.0085, 0.025]))
        self.sensitivity_limit = float(np.interp(speed, [0, 0.5, 1], [1.2, 1.9, 2.6]))

        model = at_sample_time(model, config.sample_time)
        self.span = _shared_span(model, config)
        self.operating_point = float(np.clip(config.measurement.setpoint, *self.span))
        self.model = model.linearised(self.operating_point)
        self.dynamics = model.linear_at(self.operating_point)
        self.transfer = self.dynamics.transfers[0]
        self.noise = max(model.evidence.noise, 2e-4 * (self.span[1] - self.span[0]))
        self.time_scale = model.sensor_lag + self.sample_time * (
            self.transfer.delay + sum(t for t in self.transfer.time_constants if t < math.inf)
        )

        before, before_error = _for_control(model.inputs[0].curve, force)
        after, after_error = _for_control(model.output.curve, force)
        self.tank_curves = _splines(before, after)
        self.input_curve = before if compensate else None
        self.output_curve = self._tailed(after) if compensate and after else None
        self._law_curves = _splines(self.input_curve, self.output_curve)
        self.curve_error = max(before_error, after_error) if compensate else 0.0

        self.usual_output = self.output_for(self.operating_point)
        self.span = self._reachable(self.span)
        self.scenario = scenario(config, _LEG * self.time_scale, self.span, self.usual_output)
        draws = np.random.default_rng(0).standard_normal(len(self.scenario.setpoint))
        self._noise = self.noise * draws

        slowest = 0.01 / self.time_scale
        self.frequencies = np.geomspace(slowest, math.pi / self.sample_time, 400)
        self.shift = backward_shift(self.frequencies, self.sample_time)
        self.responses = self._responses(model)

    @property
    def response_time(self) -> float:
        return 4 * self.time_scale

    @property
    def feedforward_gain(self) -> float:
        """The linearised output that cancels a unit of the second input, once settled."""
        if len(self.model.inputs) < 2:
            return 0.0
        flow = self.model.inputs[1]
        slope = float(flow.slope(np.array([flow.middle]))[0])
        return -slope * self.dynamics.transfers[1].gain / self.transfer.gain

    def output_for(self, measurement: float) -> float:
        """The output that holds `measurement` on the model, or the nearest in range."""
        if self.transfer.integrating:
            return self.config.output.safe
        before, after = self.tank_curves
        effect = (_back(after, measurement) - self._offset()) / self.transfer.gain
        return float(np.clip(_back(before, effect), *self.config.output.range))

    def tuning(self, law: AnyLaw) -> Tuning:
        return Tuning(
            sample_time=self.sample_time,
            output_range=self.config.output.range,
            measurement_range=self.model.output.seen,
            response_time=self.response_time,
            noise=self.model.evidence.noise,
            input_curve=self.input_curve,
            output_curve=self.output_curve,
            law=law,
        )

    def rehearse(self, law: AnyLaw, gain: float = 1.0) -> tuple[Array, Array]:
        """The true measurement and the output through the scenario, with the tank's gain scaled."""
        before, after = self.tank_curves
        effect, slope = (
            (before.value(self.usual_output), before.slope(self.usual_output))
            if before
            else (self.usual_output, 1.0)
        )
        tank = self.transfer.predictor(gain)
        upset = tank.run(-slope * self.scenario.load)
        level = gain * self.transfer.gain * effect
        tank.reset(effect, level)
        kernel = law.kernel(self.sample_time, self.config.output.range, *self._law_curves)
        start = float(self.scenario.setpoint[0])
        kernel.reset(start, self.usual_output)
        disturbance = upset + _back(after, start) - level
        pole = self.model.sensor_pole
        setpoint = self.scenario.setpoint
        return kernel.close_loop(tank, setpoint, disturbance, self._noise, before, after, pole)

    def score(self, law: AnyLaw) -> Score:
        runs = [self.rehearse(law, gain) for gain in GAIN_ERRORS]
        errors = [np.abs(actual - self.scenario.setpoint).mean() for actual, _ in runs]
        return Score(float(np.mean(errors)), max(pump_travel(u, self.config) for _, u in runs))

    def _tailed(self, curve: Curve) -> Curve:
        return with_cautious_tails(curve)

    def _offset(self) -> float:
        """The dynamics' steady output without the first input, the others being at mid-range."""
        others = zip(self.model.inputs[1:], self.dynamics.transfers[1:], strict=True)
        return self.dynamics.offset + sum(
            transfer.gain * float(channel.value(np.array([channel.middle]))[0])
            for channel, transfer in others
        )

    def _reachable(self, span: tuple[float, float]) -> tuple[float, float]:
        """The part of `span` that the pump can hold, if that is a useful part."""
        if self.transfer.integrating:
            return span
        ends = self.model.inputs[0].value(np.array(self.config.output.range))
        least, most = sorted(self.model.output.value(self._offset() + self.transfer.gain * ends))
        low, high = max(span[0], float(least)), min(span[1], float(most))
        return (low, high) if low <= self.operating_point <= high and low < high else span

    def _responses(self, model: Model) -> Response:
        """What a law sees between its curves, a row for each of several operating points."""
        sensor = lag_response(model.sensor_pole, self.shift)
        points = [self.operating_point, *np.unique(self.scenario.setpoint).tolist()]
        return np.array(
            [
                self._uncompensated_gain(point)
                * model.linear_at(point).transfers[0].at(self.shift)
                * sensor
                for point in points
            ]
        )

    def _uncompensated_gain(self, measurement: float) -> float:
        output = self.output_for(measurement)
        tank, law = (
            (before.slope(output) if before else 1.0)
            * (after.slope(after.inverse(measurement)) if after else 1.0)
            for before, after in (self.tank_curves, self._law_curves)
        )
        return tank / law


def _shared_span(model: Model, config: Config) -> tuple[float, float]:
    """Where setpoints may lie and the model has something to say."""
    curve = model.output.curve
    known = (*model.output.seen, *((curve.y[0], curve.y[-1]) if curve else ()))
    wanted = config.measurement.range
    low, high = max(min(known), wanted[0]), min(max(known), wanted[1])
    if not low < high:
        raise InputError(
            f"The model knows {model.output.name} from {min(known):.3g} to {max(known):.3g}, and "
            f"measurement.range is {wanted[0]:g} to {wanted[1]:g}. Use this tank's configuration, "
            "or identify from a log that covers its range."
        )
    return low, high


def _for_control(curve: Curve | None, force: bool) -> tuple[Curve | None, float]:
    return invertible(curve, curve.x[0], curve.x[-1], force=force) if curve else (None, 0.0)


def _splines(before: Curve | None, after: Curve | None) -> tuple[Spline | None, Spline | None]:
    return before.spline() if before else None, after.spline() if after else None


def _back(curve: Spline | None, value: float) -> float:
    return curve.inverse(value) if curve else value
