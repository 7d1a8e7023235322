"""From a model and a configuration to an assessed tuning."""

import math
from typing import Literal

import msgspec

from phlock.design.batch import BatchProblem, batch_response, design_batch
from phlock.design.imc import imc_pid, low_order
from phlock.design.margins import margins, robust_verdict
from phlock.design.mpc import design_mpc, mpc_response, unsuitable
from phlock.design.pid import design_pid, pid_response
from phlock.design.problem import Problem
from phlock.model import Model
from phlock.types import Progress, Response, silent
from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.tuning import Assessment, BatchLaw, MpcLaw, Tuning
from phlock_edge.tuning.file import AnyLaw

ControllerKind = Literal["auto", "pid", "mpc"]


def design_tuning(
    model: Model,
    config: Config,
    controller: ControllerKind = "auto",
    *,
    speed: float = 0.5,
    imc_lambda: float | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Tuning:
    """Design a controller for the tank that `model` describes.

    `speed` runs from 0, gentle, to 1, fast. `imc_lambda`, in seconds, asks for an IMC-PID with
    that closed-loop time constant instead. `force` accepts a model that is not to be trusted.
    """
    _check_request(controller, speed, imc_lambda)
    if not force:
        _check_model(model)
    if config.process.kind == "batch":
        if controller != "auto" or imc_lambda is not None:
            progress("A batch tank gets the batch controller: a PID or MPC would overdose it.")
        batch = BatchProblem(model, config, speed, force=force)
        return assessed(batch, design_batch(batch), f"rule, speed {speed:g}")
    problem = Problem(model, config, speed, force=force)
    if imc_lambda is not None:
        law = imc_pid(low_order(problem), imc_lambda)
        law = msgspec.structs.replace(law, feedforward_gain=problem.feedforward_gain)
        tuning = assessed(problem, law, f"IMC, lambda {imc_lambda:g} s")
        if not force and tuning.assessment and tuning.assessment.peak_sensitivity is None:
            raise InputError(f"Lambda {imc_lambda:g} s makes the loop unstable. Give a larger one.")
        return tuning
    laws: list[AnyLaw] = []
    if controller != "mpc":
        progress("Searching PID settings")
        laws.append(design_pid(problem))
    if controller == "mpc" or (controller == "auto" and not unsuitable(problem)):
        progress("Designing the predictive controller")
        laws.append(design_mpc(problem))
    tunings = [assessed(problem, law, f"search, speed {speed:g}") for law in laws]
    return min(tunings, key=lambda tuning: _rank(problem, tuning))


def design_linear_pid(model: Model, config: Config) -> Tuning:
    """The PID that the same search finds without the curves, to show what they are worth."""
    problem = Problem(model, config, compensate=False)
    return assessed(problem, design_pid(problem), "search, without curves")


def loop_responses(problem: Problem, law: AnyLaw) -> Response:
    """The open loop at `problem.frequencies`, a row for each operating point."""
    if isinstance(law, BatchLaw):
        return problem.responses * batch_response(law, problem.shift, problem.sample_time)
    if isinstance(law, MpcLaw):
        return problem.responses * mpc_response(problem, law)
    return problem.responses * pid_response(law, problem.shift, problem.sample_time)


def assessed(problem: Problem, law: AnyLaw, method: str) -> Tuning:
    """The tuning for `law`, with its worst margins over the range and its robustness."""
    loops = loop_responses(problem, law)
    gain, phase, delay, peak = (
        round(margin, 3) if abs(margin) < 1e9 else None
        for margin in margins(loops, problem.frequencies)
    )
    robust, verdict = robust_verdict(loops, problem.frequencies, problem.model.evidence.bound)
    if isinstance(law, MpcLaw):
        verdict += " The margins are those of the moments after an upset; at rest they are wider."
    if isinstance(law, BatchLaw) and isinstance(problem, BatchProblem):
        verdict += (
            " In simulation it does not pass the setpoint on a tank that is up to "
            f"{problem.tolerance(law):.1f} times as sensitive as the model."
        )
    assessment = Assessment(
        method=method,
        gain_margin=gain,
        phase_margin=phase,
        delay_margin=delay,
        peak_sensitivity=peak,
        pump_travel=round(problem.score(law).travel, 6),
        curve_error=round(problem.curve_error, 6),
        robust=robust,
        verdict=verdict,
    )
    return msgspec.structs.replace(problem.tuning(law), assessment=assessment)


def _rank(problem: Problem, tuning: Tuning) -> tuple[bool, bool, bool, float]:
    """Stable first, then robust, then easy on the pump, and then by the error in simulation."""
    assessment, score = tuning.assessment, problem.score(tuning.law)
    assert assessment is not None
    unstable, fragile = assessment.peak_sensitivity is None, assessment.robust is False
    return unstable, fragile, score.travel > 1.05 * problem.travel_limit, score.error


def _check_request(controller: str, speed: float, imc_lambda: float | None) -> None:
    if controller not in ("auto", "pid", "mpc"):
        raise InputError(f"There is no controller {controller!r}. Choose auto, pid or mpc.")
    if not 0 <= speed <= 1:
        raise InputError(f"The speed is {speed:g}. Give one from 0, gentle, to 1, fast.")
    if imc_lambda is not None and not 0 < imc_lambda < math.inf:
        raise InputError(f"Lambda is {imc_lambda:g}. Give a positive number of seconds.")
    if imc_lambda is not None and controller == "mpc":
        raise InputError("Lambda designs a PID. Leave it out, or choose the controller pid.")


def _check_model(model: Model) -> None:
    if model.unstable:
        raise InputError("The model is unstable. Identify it again, or use --force.")
    if model.evidence.grade == "D":
        advice = " ".join(model.evidence.advice) or "Run a longer or stronger test."
        raise InputError(f"The model has grade D, too poor to tune from. {advice} Or use --force.")
