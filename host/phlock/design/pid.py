"""PID settings by search: the least error on the model, within limits on travel and sensitivity."""

import math

import numpy as np
from scipy.optimize import minimize

from phlock.design.imc import low_order
from phlock.design.margins import peak_sensitivity
from phlock.design.problem import Problem
from phlock.types import Array, Response
from phlock_edge.tuning import PidLaw

_STEP_BUDGET = 8_000_000  # of simulated samples, for each gain error
_PENALTY = 10.0  # on the logarithm of a limit's excess, against the logarithm of the error


def pid_response(law: PidLaw, shift: Response, sample_time: float) -> Response:
    """The discrete law's response to the measurement, with the sign of negative feedback."""
    rate = (1 - shift) / (sample_time + law.filter_time * (1 - shift))
    reset = sample_time / law.integral_time * shift / (1 - shift)
    if law.form == "series":
        return law.gain * (1 + reset) * (1 + (law.derivative_time - law.filter_time) * rate)
    return law.gain * (1 + reset + law.derivative_time * rate)


def design_pid(problem: Problem) -> PidLaw:
    """A simplex search over five numbers of order one, scaled to the tank.

    They are the logarithms of the gain and the integral time over a cautious setting's, the roots
    of the derivative and filter times over the dead time, and the setpoint weight.
    """
    plant, period = low_order(problem), problem.sample_time
    wait = plant.dead_time + plant.inertia / plant.lag + period
    lag = max(plant.lag, period)
    # A cautious SIMC setting (Skogestad, 2003), for whichever operating point has the most gain.
    leftover = float(np.abs(problem.responses[:, 0]).max() / abs(plant.gain))
    gain = lag / (3 * wait * plant.gain * leftover)
    integral_time = min(lag, 12 * wait)

    def law(place: Array) -> PidLaw:
        strength, patience, lead, smoothing, weight = np.clip(place, -8, 8).tolist()
        reset = integral_time * math.exp(patience)
        return PidLaw(
            form="series",
            gain=gain * math.exp(strength),
            integral_time=reset,
            derivative_time=min(wait * lead**2, reset),  # beyond that the two only swap roles
            filter_time=wait * smoothing**2,
            setpoint_weight=min(abs(weight), 1.5),
            feedforward_gain=problem.feedforward_gain,
        )

    def cost(place: Array) -> float:
        candidate = law(place)
        loops = problem.responses * pid_response(candidate, problem.shift, period)
        peak = peak_sensitivity(loops)
        if math.isinf(peak):
            # Worse than any stable law, and sloping toward less gain and a slower reset.
            return 1e3 + float(place[0] - place[1])
        score = problem.score(candidate)
        excess = (peak / problem.sensitivity_limit, score.travel / problem.travel_limit)
        return math.log(score.error) + _PENALTY * sum(math.log(max(e, 1.0)) for e in excess)

    starts = [
        np.array([-gentler, 0, lead, 0.5, 0.8]) for gentler in range(4) for lead in (0.5, 0.8)
    ]
    best = min(starts, key=cost)
    trials = int(np.clip(_STEP_BUDGET / len(problem.scenario.setpoint) / 3, 40, 200))
    for size in (0.4, 0.2, 0.1):  # a simplex collapses along a limit, so start it afresh
        simplex = np.vstack([best, best + size * np.eye(len(best))])
        best = minimize(
            cost,
            best,
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "maxfev": trials, "xatol": 0.01, "fatol": 1e-3},
        ).x
    return law(best)
