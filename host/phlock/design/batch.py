"""Settings for a batch tank. They follow from its latency, its noise and how far it is trusted."""

import math

import numpy as np

from phlock.curves import with_steeper_tails
from phlock.design.problem import Problem
from phlock.design.scenario import batch_scenario, batch_start
from phlock.model import Model
from phlock.types import Array, Response
from phlock_edge.config import Config
from phlock_edge.drivers.dosing import dead_band
from phlock_edge.errors import InputError
from phlock_edge.tuning import BatchLaw, Curve
from phlock_edge.tuning.file import AnyLaw

_CAUTION = (4.0, 2.2, 1.5)  # at speeds 0, 0.5 and 1
_SLOWER = 1.15  # than in the model, the doses are taken to travel
# In latencies.
_FILTER_TIME = 0.1
_DOSING_TIME = 0.15
_LEARNING_TIME = 3.0
_RESPONSE_TIME = 10.0
# As shares of the width between the trip limits.
_STEADY = 0.002  # the noise that the filter may leave
_DEAD_BAND = 0.005
_LEARNING_STEP = 0.03  # the largest offset that the holding dose takes up in its learning time
_TAIL = 0.25  # over which the buffer beyond the known curve is taken to run out

_TAIL_STEEPNESS = 3.0
_LARGEST_FACTOR = 16.0


class BatchProblem(Problem):
    """A tank that integrates. Its scenario is an approach, an upset and a drift."""

    def __init__(self, model: Model, config: Config, speed: float, *, force: bool = False) -> None:
        if not model.integrating:
            raise InputError(
                'process.kind is "batch", and the model is of a tank that settles. Identify it '
                "again with --integrating."
            )
        if not config.output.range[0] <= 0 <= config.output.range[1]:
            raise InputError("A batch tank's pump must be able to stop. Start output.range at 0.")
        super().__init__(model, config, speed, force=force)
        self.width = config.measurement.trip_width
        wanted = 2 * self.sample_time * (self.noise / (_STEADY * self.width)) ** 2
        self.filter_time = max(min(wanted, 2 * self.time_scale), _FILTER_TIME * self.time_scale)
        self.latency = _SLOWER * self.time_scale + self.filter_time
        self.scenario = batch_scenario(config, self.response_time, np.sign(self.transfer.gain))
        self.start = batch_start(self.model, config)

    @property
    def response_time(self) -> float:
        return _RESPONSE_TIME * self.latency

    def rehearse(self, law: AnyLaw, gain: float = 1.0) -> tuple[Array, Array]:
        """Without the model's drift, which would hide an overshoot or pass for one."""
        before, after = self.tank_curves
        setpoint, pushed = self.scenario
        tank = self.transfer.predictor(gain)
        rest = before.value(0.0) if before else 0.0
        idle = tank.run(np.full(len(setpoint), rest))
        tank.reset(0.0, 0.0)
        levels = np.concatenate([[self.start, setpoint[0]], setpoint + pushed])
        start, target, *moved = after.inverse(levels) if after else levels
        disturbance = start + np.array(moved) - target - idle
        noise = self.noise * np.random.default_rng(0).standard_normal(len(setpoint))
        kernel = self.tuning(law).kernel()
        pole = self.model.sensor_pole
        return kernel.close_loop(tank, setpoint, disturbance, noise, before, after, pole)

    def tolerance(self, law: BatchLaw) -> float:
        """How many times as sensitive as its model the tank may be before it is overdosed."""
        setpoint, approach = self.scenario.setpoint[0], self.scenario.load == 0
        low, high = 0.0, math.log(_LARGEST_FACTOR)
        for _ in range(7):
            middle = (low + high) / 2
            error = self.rehearse(law, math.exp(middle))[0][approach] - setpoint
            holds = (error * np.sign(setpoint - self.start)).max() <= law.dead_band
            low, high = (middle, high) if holds else (low, middle)
        return math.exp(low)

    def _tailed(self, curve: Curve) -> Curve:
        """The buffer is taken to run out beyond the known curve, so a dose there errs small."""
        rise = _TAIL * self.config.measurement.trip_width
        return with_steeper_tails(curve, _TAIL_STEEPNESS, rise)


def design_batch(problem: BatchProblem) -> BatchLaw:
    transfer, period, config = problem.transfer, problem.sample_time, problem.config
    caution = float(np.interp(problem.speed, [0, 0.5, 1], _CAUTION))
    gain = transfer.gain / period
    delay = (transfer.dead_time + 1) * period  # the median of three readings adds a sample
    dosing_time = max(_DOSING_TIME * problem.latency, 2 * period)

    curve = problem.output_curve.spline() if problem.output_curve else None
    slope = curve.slope(curve.inverse(config.measurement.setpoint)) if curve else 1.0
    offset = _LEARNING_STEP * problem.width / slope / abs(gain)
    left = problem.noise * math.sqrt(period / (period + 2 * problem.filter_time))
    # Noise leads one reagent a little past the setpoint, and must not then call in the other.
    reagents = sum(end != 0 for end in config.output.range)
    return BatchLaw(
        gain=gain,
        delay=_SLOWER * delay,
        lag=_SLOWER * max(problem.time_scale - delay, 0.0),
        filter_time=problem.filter_time,
        dosing_time=dosing_time,
        caution=caution,
        learning_time=_LEARNING_TIME * problem.latency,
        learning_step=offset / (caution * (problem.latency + dosing_time)),
        dead_band=reagents * max(_DEAD_BAND * problem.width, 4 * left),
        least_output=1.05 * dead_band(config),
    )


def batch_response(law: BatchLaw, shift: Response, sample_time: float) -> Response:
    """The response to the measurement while a pump is dosing, with the holding dose steady."""

    def lag(time: float) -> Response:
        return sample_time / (sample_time + time * (1 - shift))

    shown = shift ** math.ceil(law.delay / sample_time) * lag(law.lag) * lag(law.filter_time)
    in_transit = sample_time * shift * (1 - shown) / (1 - shift)
    level = shift * lag(law.filter_time) / law.gain
    return np.asarray(level / law.caution / (law.dosing_time + in_transit))
