"""The published identification methods: speed, growth with the log, and the fit on the column."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from scipy.signal import lfilter

from benchmarks.figures import Figure, best_seconds
from phlock.assess import assess, validate
from phlock.identify import identify, methods
from phlock.logs import Log, Run
from phlock.model import Model
from phlock.plants.column import REFLUX, Column

# The paper's input scaling of 709.64 is the reciprocal of its reflux's deviation, in kmol/h.
PUBLISHED_SWING = 3**0.5 / 709.64 / REFLUX
_COLUMN_SAMPLE_TIME = 1800.0


def wiener_log(samples: int) -> Log:
    rng = np.random.default_rng(0)
    pump = np.repeat(rng.uniform(-1, 1, samples // 20), 20)
    state = lfilter([0, 0, 0, 0.03], np.poly([0.9, 0.7]), pump)
    reading = 7 + np.tanh(2.5 * state) + 0.3 * state + rng.normal(0, 0.02, samples)
    return Log((Run(pump[:, None], reading),), 1.0)


@cache
def column_log(seed: int, swing: float, hours: int) -> Log:
    """Thirty random levels of reflux within a share `swing` of the nominal, without noise."""
    levels = REFLUX * (1 + np.random.default_rng(seed).uniform(-swing, swing, 30))
    reflux = np.repeat(levels, round(hours * 3600 / _COLUMN_SAMPLE_TIME))
    column = Column(_COLUMN_SAMPLE_TIME)
    purity = np.array([column.step(flow) for flow in (REFLUX, *reflux[:-1])])
    return Log((Run(reflux[:, None], purity),), _COLUMN_SAMPLE_TIME, ("reflux",), "purity")


def column_fit(
    method: Callable[[Log], Model], swing: float = PUBLISHED_SWING, hours: int = 24
) -> float:
    """Per cent, on a second test with other levels."""
    return validate(method(column_log(0, swing, hours)), column_log(1, swing, hours)).fit


def run() -> Iterator[Figure]:
    log = wiener_log(2500)
    seconds = best_seconds(partial(methods.asym, log), 3)
    work = "ASYM's search of 70 models, 2,500 samples"
    yield Figure(work, f"{seconds:.2f} s", goal="under 1 s", met=seconds < 1)
    model = methods.asym(log)
    seconds = best_seconds(partial(assess, model, log))
    work = "Bound and grade, 2,500 samples"
    yield Figure(work, f"{1e3 * seconds:.0f} ms", goal="under 0.5 s", met=seconds < 0.5)
    yield _growth("ASYM", methods.asym, 20_000)
    yield _growth("Bound and grade", partial(assess, model), 100_000)
    yield from _column()


def _growth(work: str, task: Callable[[Log], Model], samples: int) -> Figure:
    costs = []
    for log in map(wiener_log, (samples, 10 * samples)):
        tracemalloc.start()
        costs.append((best_seconds(partial(task, log), 1), tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    seconds, memory = costs[1]
    growth = np.divide(costs[1], costs[0])
    return Figure(
        f"{work}, {10 * samples:,} samples",
        f"{seconds:.1f} s, {memory / 1e6:.0f} MB",
        ratio=f"{growth[0]:.1f} and {growth[1]:.1f} times those of a tenth",
        goal="linear",
        met=bool(growth.max() < 15),
    )


def _column() -> Iterator[Figure]:
    for swing, hours in ((PUBLISHED_SWING, 24), (PUBLISHED_SWING, 12), (0.1, 24)):
        fit = column_fit(methods.wavenet, swing, hours)
        linear = column_fit(partial(identify, structure="linear"), swing, hours)
        yield Figure(
            f"Wavenet on the column, reflux within {swing:.2%}, levels held {hours} h",
            f"{fit:.2f}% fit",
            f"linear model: {linear:.2f}%",
            goal="95.64%",
            met=fit >= 95.64,
        )
