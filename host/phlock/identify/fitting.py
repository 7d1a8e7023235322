"""Output-error fits by Levenberg-Marquardt, with bounds, a prior and heavy-tailed errors."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phlock.identify.blocks.curves import RisingCurve
from phlock.identify.chain import B, Chain
from phlock.identify.data import Data
from phlock.model.filters import lfilter
from phlock.types import Array

_LEAST_ERROR = 2e-5  # of the output's range; differences below it are not worth a parameter
_LONGEST_MEMORY = 40.0
_NOISE_ORDER = 4


class Loss(NamedTuple):
    """What a fit minimises: the squared free-run error, unless one of these is set."""

    robust: bool = False  # Student's t with four degrees of freedom: a fifth may be wild
    whiten: bool = False  # the prediction error of an autoregressive disturbance, which has no
    # bias from feedback (Ljung, System Identification, 1999, chapter 13)


SQUARES = Loss()


@dataclass(frozen=True, eq=False)
class Errors:
    """How the residuals are distributed, which sets their weight against the prior."""

    loss: Loss
    freedom: float  # of Student's t; the more, the nearer to least squares
    scale: float
    memory: float  # how many samples hold as much news as one independent sample
    whitener: Array | None

    @classmethod
    def of(cls, residual: Array, weight: Array, loss: Loss) -> "Errors":
        used = residual * weight
        whitener = _whitener(used) if loss.whiten else None
        if whitener is not None:
            used = lfilter(whitener, [1.0], used) * weight
        freedom, count = 4.0 if loss.robust else 50.0, max(float(weight.sum()), 1.0)
        variance = float(used @ used) / count + _LEAST_ERROR**2
        tamed = used
        for _ in range(12 if loss.robust else 0):  # the scale of Student's t, by reweighting
            tamed = used * np.sqrt((freedom + 1) / (freedom + used**2 / variance))
            variance = float(tamed @ tamed) / count + _LEAST_ERROR**2
        return cls(loss, freedom, math.sqrt(variance), _memory(tamed, count * variance), whitener)

    def whitened(self, rows: Array, weight: Array) -> Array:
        return rows if self.whitener is None else lfilter(self.whitener, [1.0], rows * weight)

    def cost(self, residual: Array, data: Data) -> float:
        """Twice the negative log likelihood, but for a constant."""
        total = 0.0
        for piece, own in zip(data.pieces, data.split(residual), strict=True):
            squares = (self.whitened(own, piece.weight) / self.scale) ** 2
            total += float(piece.weight @ np.log1p(squares / self.freedom))
        return (self.freedom + 1) * total / self.memory

    def normal_equations(self, chain: Chain, data: Data) -> tuple[Array, Array]:
        """Half the curvature of `cost`, and half its descent."""
        size = len(chain.vector())
        curvature, descent = np.zeros((size, size)), np.zeros(size)
        for index, piece in enumerate(data.pieces):
            value, slopes = chain.reading(index, piece, derive=True)
            assert slopes is not None
            residual = self.whitened(piece.output - value, piece.weight)
            spread = (self.freedom * self.scale**2 + residual**2) * self.memory
            root = np.sqrt((self.freedom + 1) * piece.weight / spread)
            slopes = self.whitened(slopes, piece.weight)
            slopes *= root
            places = chain.places(index)
            curvature[np.ix_(places, places)] += slopes @ slopes.T
            descent[places] += slopes @ (residual * root)
        return curvature, descent


@dataclass(frozen=True, eq=False)
class Fit:
    chain: Chain
    residual: Array
    errors: Errors

    @classmethod
    def of(cls, chain: Chain, data: Data, loss: Loss = SQUARES) -> "Fit":
        """As the chain stands."""
        chain = chain.sized_for(data)
        residual = chain.residual(data)
        return cls(chain, residual, Errors.of(residual, data.weight, loss))

    @property
    def error(self) -> float:
        return self.errors.scale

    def beats(self, other: "Fit") -> bool:
        """By Hannan and Quinn's criterion, counting only as many samples as are independent."""
        count = max(len(self.residual) / min(self.errors.memory, other.errors.memory), 20.0)
        price = (self.chain.size - other.chain.size) * 2 * math.log(math.log(count))
        return 2 * count * math.log(other.error / self.error) > price


def fit(
    chain: Chain, data: Data, steps: int = 30, tolerance: float = 1e-3, loss: Loss = SQUARES
) -> Fit:
    """Descend until steps lower the squared error by less than `tolerance` of it."""
    chain = chain.sized_for(data)
    low, high = chain.bounds()
    vector, precision, weight = np.clip(chain.vector(), low, high), chain.precision(), data.weight
    now = Fit.of(chain.moved(vector), data, loss)
    damping, slow = 1e-4, 0
    for _ in range(steps):
        errors = now.errors
        cost = errors.cost(now.residual, data) + vector @ precision @ vector
        curvature, descent = errors.normal_equations(now.chain, data)
        curvature += precision
        descent -= precision @ vector
        for _ in range(10):  # damp the step until it is stable and lowers the cost
            trial = vector + _bounded_step(curvature, descent, damping, low - vector, high - vector)
            moved = chain.moved(trial)
            if np.isfinite(trial).all() and moved.dynamics.stable:
                residual = moved.residual(data)
                gained = cost - errors.cost(residual, data) - trial @ precision @ trial
                if gained > 0:
                    break
            damping = max(damping * 6, 1e-7)
        else:
            break
        vector, damping = trial, damping / 8
        now = Fit(moved, residual, Errors.of(residual, weight, loss))
        slow = slow + 1 if gained * errors.memory < tolerance * weight.sum() else 0
        if slow == 2:
            break
    return now


def smoothed(start: Fit, data: Data) -> Fit:
    """With each curve as stiff as the data allows, by MacKay's (1992) evidence iteration."""
    now = start
    for _ in range(4):
        chain, precision = now.chain, now.chain.precision()
        curvature = now.errors.normal_equations(chain, data)[0] + precision
        from_prior = np.diagonal(_solve(curvature, precision, 1e-9))

        def stiffened(block: B, chain: Chain = chain, from_prior: Array = from_prior) -> B:
            if not isinstance(block, RisingCurve):
                return block
            from_data = max(len(block.values) - 1 - from_prior[chain.span(block)].sum(), 0.0)
            factor = math.sqrt(from_data / (np.sum((block.prior() @ block.values) ** 2) + 1e-9))
            if 0.8 < factor < 1.25:
                return block
            return replace(block, stiffness=np.clip(block.stiffness * min(factor, 4), 1, 50))

        stiffer = chain.each(stiffened)
        if np.array_equal(stiffer.precision(), precision):
            break
        now = fit(stiffer, data, steps=4, loss=now.errors.loss)
    return now


def regressed(chain: Chain, data: Data, levels: Array) -> Chain:
    """With the gains, offset and initial states that best give `levels` before the sensor.

    The dynamics are linear in these, so the inverse curve turns this into least squares.
    """
    dynamics = chain.dynamics.restarted(len(data.pieces))
    bare = Chain((None,) * dynamics.inputs, dynamics, chain.balance).sized_for(data)
    vector = bare.vector()
    free = np.ones(len(vector), dtype=bool)
    states = np.arange(dynamics.starts.size) % dynamics.starts.shape[1] >= dynamics.inputs
    free[: len(dynamics.values) + len(states)] = np.append(dynamics.proportional(), states)
    target, weight = levels, data.weight
    if chain.curve:
        target, capacity = chain.curve.integral(levels).value, chain.curve.slope(levels)
        weight = weight / (capacity + 0.5 * np.median(capacity))
    curvature, descent = np.zeros((len(free), len(free))), np.zeros(len(free))
    parts = zip(data.pieces, data.split(target), data.split(weight), strict=True)
    for index, (piece, wanted, own_weight) in enumerate(parts):
        pumped = replace(piece, inputs=np.array([signal.value for signal in chain.pumped(piece)]))
        value, slopes = bare.level(index, pumped, derive=True)
        assert slopes is not None
        slopes *= own_weight
        places = bare.places(index)
        curvature[np.ix_(places, places)] += slopes @ slopes.T
        descent[places] += slopes @ ((wanted - value) * own_weight)
    vector[free] += _solve(curvature[np.ix_(free, free)], descent[free], 1e-9)
    solved = bare.moved(vector)
    return replace(chain, dynamics=solved.dynamics, balance=solved.balance).sized_for(data)


def _bounded_step(
    curvature: Array, descent: Array, damping: float, least: Array, most: Array
) -> Array:
    """The damped step, solved again for the others each time that a parameter meets its bound."""
    step = np.zeros(len(descent))
    free = ~(((least >= 0) & (descent <= 0)) | ((most <= 0) & (descent >= 0)))
    for _ in range(3):
        step[free] = 0.0
        step[free] = _solve(curvature[free][:, free], (descent - curvature @ step)[free], damping)
        beyond = (step < least) | (step > most)
        step = np.clip(step, least, most)
        free &= ~beyond
        if not beyond.any() or not free.any():
            break
    return step


def _solve(curvature: Array, descent: Array, damping: float) -> Array:
    """Marquardt's step: on a unit diagonal, so that the parameters' units do not matter."""
    diagonal = curvature.diagonal()
    scale = 1 / np.sqrt(diagonal + 1e-14 * diagonal.max() + 1e-200)
    damped = curvature * np.outer(scale, scale) + max(damping, 1e-12) * np.eye(len(scale))
    solution: Array = (scale * np.linalg.solve(damped, (scale * descent.T).T).T).T
    return solution


def _memory(residual: Array, energy: float) -> float:
    """The spectrum at low frequency over its mean: from neighbours, and from sums of stretches."""
    correlation = max(float(residual[1:] @ residual[:-1]) / energy, 0.0)
    sums = np.add.reduceat(residual, np.arange(0, len(residual), math.ceil(len(residual) / 40)))
    by_chance = 1.5  # of white noise, forty such sums seldom show more
    memory = max((1 + correlation) / max(1 - correlation, 1e-9), sums @ sums / energy / by_chance)
    return float(min(memory, _LONGEST_MEMORY))


def _whitener(residual: Array) -> Array:
    """A(q^-1) of the autoregressive model, by the Yule-Walker equations."""
    ages = np.arange(_NOISE_ORDER + 1)
    covariance = np.array([residual[age:] @ residual[: len(residual) - age] for age in ages])
    toeplitz = covariance[np.abs(ages[1:, None] - ages[1:])]
    return np.append(1.0, -_solve(toeplitz, covariance[1:], 1e-9))
