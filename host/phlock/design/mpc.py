"""Predictive control settings: the briskest of a family that keeps within the design's limits.

Every setting follows from the tank's step response and two numbers. The estimator's patience is
raised until the loop is robust, and the plan's gentleness until the pump is quiet enough. The
proportions were found by search over random tanks, with and without errors in their models.
"""

import math

import msgspec
import numpy as np

from phlock.design.margins import peak_sensitivity, robust_verdict
from phlock.design.problem import Problem
from phlock.model import Transfer
from phlock.model.filters import lag_response
from phlock.types import Array, Response
from phlock_core import Mpc
from phlock_edge.errors import InputError
from phlock_edge.tuning import MpcLaw

# In reaction times.
_PLAN_TIME = 0.18
_REFERENCE_TIME = 0.1
_ESTIMATOR_TIME = 0.25
_TIMING_ERROR = 0.15
_JITTER = 0.09  # over one reaction time, where the dead time dominates

# As shares of what the whole pump range does to the level.
_UPSET = 0.045
_DRIFT = 0.0003

_MOVES = 8
_GAIN_RANGE = (0.5, 30.0)  # buffer is lost far more abruptly than it is gained
_MOST_BACKOFF = 16.0
_RINGING = 0.1  # overshoot

_BY_SPEED = (5.0, 0.9, 0.55)  # where both numbers start, at speeds 0, 0.5 and 1
_MOST_PATIENCE = 20.0  # times the gentleness; a model that needs more wants a better test
_ROUNDS = 8
_TRAVEL_SHARE = 0.8  # of the limit; an upset moves the pump more than the scenario's do
_ALERT_ALLOWANCE = 1.6  # on the sensitivity limit, since the estimator is only briefly alert


def unsuitable(problem: Problem) -> str | None:
    """Why the predictive controller cannot run this model, if it cannot."""
    transfer = problem.transfer
    order = max(len(transfer.numerator), len(transfer.denominator) - 1)
    if transfer.integrating or math.inf in transfer.time_constants:
        return "The model does not settle, and the predictive controller needs one that does."
    if order > Mpc.MAX_ORDER:
        return f"The model has order {order} at this sample time; the limit is {Mpc.MAX_ORDER}."
    if transfer.delay > Mpc.MAX_DELAY:
        return f"The dead time is {transfer.delay} samples; the limit is {Mpc.MAX_DELAY}."
    return None


def design_mpc(problem: Problem) -> MpcLaw:
    if reason := unsuitable(problem):
        raise InputError(f"{reason} Choose the controller pid.")
    gentleness = patience = math.exp(np.interp(problem.speed, [0, 0.5, 1], np.log(_BY_SPEED)))
    for _ in range(_ROUNDS):
        law = _law(problem, gentleness, patience)
        while patience < _MOST_PATIENCE * gentleness and not _robust(problem, law):
            patience *= 1.15
            law = _law(problem, gentleness, patience)
        excess = problem.score(law).travel / (_TRAVEL_SHARE * problem.travel_limit)
        if excess <= 1:
            break
        gentleness *= min(1.1 * excess, 2.0)
        patience = max(patience, gentleness / 2)
    return law


def _law(problem: Problem, gentleness: float, patience: float) -> MpcLaw:
    """The law whose plan takes `gentleness`, and estimator `patience`, times the usual time."""
    transfer, config, pole = problem.transfer, problem.config, problem.model.sensor_pole
    wait, rise, overshoot = _step_shape(transfer, problem.time_scale / problem.sample_time)
    reaction = wait + pole / (1 - pole)
    plan, reference = gentleness * reaction * _PLAN_TIME, gentleness * reaction * _REFERENCE_TIME
    estimate = patience * reaction * _ESTIMATOR_TIME
    ends = problem.model.inputs[0].value(np.array(config.output.range))
    authority = abs(transfer.gain) * float(np.ptp(ends))
    upset = _UPSET * authority / math.sqrt(1 + 6 * reaction) / patience
    # A plant that rings by itself is damped by feedback, which must then never relax.
    rings = overshoot > _RINGING
    (low, high), (bottom, top) = config.measurement.range, config.measurement.trip
    return MpcLaw(
        numerator=transfer.numerator,
        denominator=transfer.denominator,
        delay=transfer.delay,
        sensor_pole=pole,
        flow_gain=-problem.feedforward_gain * transfer.gain,
        flow_delay=_flow_delay(problem),
        reaction=reaction,
        noise=problem.noise,
        resolution=upset * estimate**2 / (rise + estimate),
        jitter=_JITTER * reaction**1.5 * min(wait / rise, 1.0),
        drift=upset if rings else min(_DRIFT * authority / math.sqrt(rise), upset),
        upset=upset,
        horizon=int(np.clip(2 * rise + 3 * reaction + 8 * plan, 2 * _MOVES, Mpc.MAX_HORIZON)),
        moves=_MOVES,
        move_weight=max((plan**2 / (rise + plan)) ** 2, 1e-7),
        reference_pole=reference / (1 + reference),
        soft_limits=((low + bottom) / 2, (high + top) / 2),
        gain_range=_GAIN_RANGE,
        timing_error=_TIMING_ERROR * reaction,
        most_backoff=1.0 if rings else _MOST_BACKOFF,
    )


def mpc_response(problem: Problem, law: MpcLaw) -> Response:
    """The response to the measurement, with the sign of negative feedback, at its most forceful.

    That is with the estimator alert, on the steepest part of the curve, and no limit in the way.
    The controller is then linear, so it is measured: with the loop closed around its own model G,
    a blip in the reading gives the pump's response Q = C / (1 + C G).
    """
    curve = problem.output_curve.spline() if problem.output_curve else None
    levels = np.linspace(*problem.span, 50)
    steepest = float(curve.slope(curve.inverse(levels)).max()) if curve else 1.0
    linear = msgspec.structs.replace(
        law,
        noise=law.noise / steepest,
        drift=law.upset,
        rate_limit=None,
        soft_limits=None,
        gain_range=(1.0, 1.0),
        timing_error=0.0,
        most_backoff=1.0,
    )
    kernel = linear.kernel(problem.sample_time, (-1e9, 1e9), None, None)
    length = min(50 + 8 * law.horizon, 100_000)
    blip, quiet = 1e-6 * linear.noise, np.zeros(2 * length)
    noise = np.where(np.arange(2 * length) == length, blip, 0.0)  # once the filter has settled
    path = Transfer(law.numerator, law.denominator, law.delay)
    _, output = kernel.close_loop(
        path.predictor(), quiet, quiet, noise, None, None, law.sensor_pole
    )

    closed = -_transform(output[length:], problem.shift) / blip
    model = path.at(problem.shift) * lag_response(law.sensor_pole, problem.shift)
    return closed / (1 - closed * model)


def _robust(problem: Problem, law: MpcLaw) -> bool:
    loops = problem.responses * mpc_response(problem, law)
    if peak_sensitivity(loops) > _ALERT_ALLOWANCE * problem.sensitivity_limit:
        return False
    if np.any(np.diff(np.abs(loops) > 1).sum(axis=1) > 1):  # a second crossover hangs on the delay
        return False
    bound = problem.model.evidence.bound
    if bound is None or bound.relative[0] >= 1:  # no caution makes up for a gain of unknown sign
        return True
    return bool(robust_verdict(loops, problem.frequencies, bound)[0])


def _step_shape(transfer: Transfer, scale: float) -> tuple[float, float, float]:
    """When the step response's steepest tangent leaves 0, its time to 1, and the overshoot."""
    step = np.r_[0.0, transfer.step_response(min(round(4 * scale), 200_000))] / transfer.gain
    steepest = int(np.diff(step).argmax())
    rise = 1 / float(step[steepest + 1] - step[steepest])
    return max(steepest - float(step[steepest]) * rise, 1.0), rise, float(step.max()) - 1


def _flow_delay(problem: Problem) -> int:
    """The delay at which the pump's dynamics best stand in for the flow's."""
    if len(problem.dynamics.transfers) < 2:
        return 1
    pump, flow = problem.dynamics.transfers[:2]
    lateness = flow.dead_time - pump.dead_time + sum(flow.time_constants) - sum(pump.time_constants)
    return int(np.clip(np.round(pump.delay + lateness), 1, Mpc.MAX_DELAY))


def _transform(signal: Array, shift: Response) -> Response:
    """The sum of signal[k] shift^k, by Horner's rule over blocks."""
    size = math.isqrt(len(signal))
    blocks = np.pad(signal, (0, -len(signal) % size)).reshape(-1, size)
    sums = blocks @ np.vander(shift, size, increasing=True).T
    return np.asarray(np.polynomial.polynomial.polyval(shift**size, sums, tensor=False))
