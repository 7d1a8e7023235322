"""Other libraries' block and NARX models, each with a modest search on the estimation data."""

import contextlib
import io
import itertools
from collections.abc import Callable

import numpy as np

from phlock.types import Array

Predictor = Callable[[Array, Array], Array]  # from all inputs and the first outputs
_HIDDEN = 8


def jax_sysid(inputs: Array, output: Array) -> Predictor:
    """The closest fit of a Wiener, a Hammerstein and a combined model, of orders two and three."""
    import jax
    from jax_sysid.models import Model

    jax.config.update("jax_enable_x64", True)
    count, random = inputs.shape[1], np.random.default_rng(0)

    def curve(signal: Array, weights: list[Array], present: bool) -> Array:
        inner, bias, outer = weights
        bend = jax.numpy.sum(outer * jax.numpy.tanh(inner * signal[:, None] + bias), axis=1)
        curved: Array = signal + present * bend
        return curved

    def fit(order: int, before: bool, after: bool) -> tuple[float, Model]:
        def state(x: Array, u: Array, params: list[Array]) -> Array:
            return params[0] @ x + params[1] @ curve(u, params[5:8], before)

        def reading(x: Array, u: Array, params: list[Array]) -> Array:
            return curve(
                params[2] @ x + params[3] @ curve(u, params[5:8], before) + params[4],
                params[8:],
                after,
            )

        linear = [(order, count), (1, order), (1, count), (1,)]
        weights = [0.5 * np.eye(order), *(0.1 * random.normal(size=shape) for shape in linear)]
        for width in (count, 1):
            weights += [size * random.normal(size=(width, _HIDDEN)) for size in (1, 1, 0.01)]
        model = Model(order, 1, count, state_fcn=state, output_fcn=reading)
        model.init(params=weights)
        model.loss(rho_x0=1e-4, rho_th=1e-5)
        model.optimization(adam_epochs=0, lbfgs_epochs=1000, iprint=-1)
        model.fit(scaled_output, scaled_inputs)
        return float(np.std(model.predict(model.x0, scaled_inputs)[0] - scaled_output)), model

    def predict(new: Array, first: Array) -> Array:
        scaled = _scaled(new, inputs)
        with _quiet():
            start = best.learn_x0(scaled[: len(first)], _scaled(first, output)[:, None])
        run: Array = np.asarray(best.predict(start, scaled)[0]).ravel()
        return run * float(output.std()) + float(output.mean())

    scaled_inputs, scaled_output = _scaled(inputs, inputs), _scaled(output, output)[:, None]
    shapes = itertools.product((2, 3), ((False, True), (True, False), (True, True)))
    with _quiet():
        fits = [fit(order, *curves) for order, curves in shapes]
    best = min(fits, key=lambda pair: np.nan_to_num(pair[0], nan=np.inf))[1]
    return predict


def sysidentpy(inputs: Array, output: Array) -> Predictor:
    """The polynomial NARX model whose free run is closest, of several degrees and lags."""
    from sysidentpy.basis_function import Polynomial
    from sysidentpy.model_structure_selection import FROLS
    from sysidentpy.parameter_estimation import LeastSquares

    def fit(degree: int, lags: int) -> Predictor:
        model = FROLS(
            ylag=lags,
            xlag=lags if inputs.shape[1] == 1 else [list(range(1, lags + 1))] * inputs.shape[1],
            n_info_values=min(15, 2 * lags * degree),
            estimator=LeastSquares(),
            basis_function=Polynomial(degree=degree),
        )
        model.fit(X=inputs, y=output[:, None])

        def predict(new: Array, first: Array) -> Array:
            known = len(first) - model.max_lag
            with np.errstate(all="ignore"):
                run = model.predict(X=new[known:], y=first[known:, None])
            return np.concatenate([first[:known], run.ravel()])

        return predict

    def error(predict: Predictor) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.std(predict(inputs, output[:10]) - output), nan=np.inf))

    return min(itertools.starmap(fit, itertools.product((1, 2, 3), (2, 4))), key=error)


def _scaled(signal: Array, like: Array) -> Array:
    scaled: Array = (signal - like.mean(axis=0)) / like.std(axis=0)
    return scaled


def _quiet() -> contextlib.redirect_stdout[io.StringIO]:
    return contextlib.redirect_stdout(io.StringIO())
