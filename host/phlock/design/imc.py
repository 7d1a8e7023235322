"""PID settings by internal model control, for a first or second order with dead time."""

import math

import numpy as np
from scipy.optimize import least_squares

from phlock.design.problem import Problem
from phlock.model.continuous import LowOrder
from phlock.model.filters import lfilter
from phlock.types import Array
from phlock_edge.tuning import PidLaw

_FILTER_SHARE = 0.1  # of the derivative time


def imc_pid(plant: LowOrder, closed_loop_time: float) -> PidLaw:
    """The first three Maclaurin terms of the IMC controller, in series form where there is one.

    With the filter 1 / (lambda s + 1) and the Pade form (1 - h s) / (1 + h s) of the dead time,
    s C(s) = (inertia s^2 + lag s + 1) (1 + h s) / (gain (lambda + 2 h + lambda h s)).
    """
    half = plant.dead_time / 2
    total = closed_loop_time + plant.dead_time
    numerator = np.convolve([1.0, plant.lag, plant.inertia], [1.0, half])[:3]
    # Dividing power series is filtering.
    series = lfilter([1.0], [1.0, closed_loop_time * half / total], numerator)
    integral, proportional, derivative = (series / (plant.gain * total)).tolist()
    reset, rate = proportional / integral, max(derivative / proportional, 0.0)
    factorable = reset >= 4 * rate
    share = (1 + math.sqrt(1 - 4 * rate / reset)) / 2 if factorable else 1.0
    return PidLaw(
        form="series" if factorable else "parallel",
        gain=proportional * share,
        integral_time=reset * share,
        derivative_time=rate / share,
        filter_time=_FILTER_SHARE * rate / share,
    )


def low_order(problem: Problem) -> LowOrder:
    """The nearest low-order match to the step response of the dynamics and the sensor."""
    transfer, period, pole = problem.transfer, problem.sample_time, problem.model.sensor_pole
    scale = problem.time_scale
    step = transfer.step_response(min(round(8 * scale / period), 100_000))
    step = lfilter([1 - pole], [1, -pole], step / transfer.gain)
    every = max(len(step) // 1000, 1)
    time, step = period * np.arange(len(step), dtype=np.float64)[::every], step[::every]

    def plant(shape: Array) -> LowOrder:
        """From the dead time and lag in time scales and, for a second order, inertia / lag^2."""
        dead_time, lag, damping = np.r_[shape, 0.0][:3].tolist()
        return LowOrder(transfer.gain, dead_time * scale, lag * scale, damping * (lag * scale) ** 2)

    def misses(shape: Array) -> Array:
        return plant(shape).unit_step(time) - step

    waited = transfer.dead_time * period / scale
    first, second = (
        least_squares(misses, start, bounds=([0, 1e-4, 0][: len(start)], np.inf))
        for start in ([waited, 1 - waited], [waited, 1 - waited, 0.15])
    )
    first_will_do = np.abs(first.fun).max() < 0.005 or first.cost <= second.cost
    return plant(first.x if first_will_do else second.x)
