"""Default identification: free-run RMSE on unseen data, CPU time, and growth with the log.

The public sets are used where `shared/data/sets` lies beside the checkout. jax-sysid (block models)
and sysidentpy (polynomial NARX) run too where they are installed. The reactor, daisy_cstr, is not
block-oriented, so a NARX model beats every block model there.
"""

import statistics
import time
import tomllib
import tracemalloc
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import identification_peers as peers
from benchmarks.figures import Figure
from benchmarks.methods import wiener_log
from phlock.identify import identify, identify_arrays
from phlock.plants import random_tank
from phlock.types import Array

_SETS = Path(__file__).parents[2] / "shared/data/sets"
_PEERS = {"jax_sysid": peers.jax_sysid, "sysidentpy": peers.sysidentpy}


class Case(NamedTuple):
    name: str
    estimation: Array  # columns: the inputs, then the output
    validation: Array
    warmup: int
    recorded: float | None  # the least RMSE on record for a peer's block model


def cases() -> Iterator[Case]:
    preset = random_tank(0)
    tank, pump = preset.make(0), np.random.default_rng(0).uniform(*preset.config.output.range, 60)
    pump = np.repeat(pump, 30)
    readings = [tank.step(u) for u in (preset.config.output.start, *pump[:-1])]
    table = np.column_stack([pump, readings])
    yield Case("simulated tank", table[:1200], table[1200:], 50, None)
    if _SETS.is_dir():
        for name, peer in tomllib.loads((_SETS / "peers.toml").read_text()).items():
            files = (_SETS / f"{name}_{part}.csv" for part in ("est", "val"))
            first, second = (np.loadtxt(file, delimiter=",", skiprows=1)[:, 1:] for file in files)
            yield Case(name, first, second, peer["warmup"], peer["rmse"])


def trial(case: Case, fit: Callable[[Array, Array], peers.Predictor]) -> tuple[float, float]:
    """The RMSE after the warm-up, and the CPU seconds that the fit took."""
    began = time.process_time()
    predict = fit(case.estimation[:, :-1], case.estimation[:, -1])
    seconds = time.process_time() - began
    inputs, output = case.validation[:, :-1], case.validation[:, -1]
    errors = (predict(inputs, output[: case.warmup]) - output)[case.warmup :]
    return float(np.sqrt(np.mean(errors**2))), seconds


def run() -> Iterator[Figure]:
    ratios = []
    for case in cases():
        error, seconds = trial(case, lambda u, y: identify_arrays(u, y, 1.0).simulate)
        ours = f"RMSE {error:.3g} in {seconds:.1f} s"
        if case.recorded is None:
            yield Figure(case.name, ours, goal="under 5 s", met=seconds < 5)
        else:
            ratios.append(error / case.recorded)
            recorded, ratio = f"best on record: {case.recorded:.3g}", f"{ratios[-1]:.2f} of it"
            met = ratios[-1] <= 1.1 and seconds < 5
            yield Figure(case.name, ours, recorded, ratio, "1.1 of it, under 5 s", met)
        yield from _beside_peers(case, ours, error, seconds)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        work = "The public sets, geometric mean"
        yield Figure(work, "", "best on record", f"{mean:.2f} of it", "0.9 of it", mean <= 0.9)
    yield _growth()


def _beside_peers(case: Case, ours: str, error: float, seconds: float) -> Iterator[Figure]:
    for name in filter(find_spec, _PEERS):
        its_error, its_seconds = trial(case, _PEERS[name])
        figure = Figure(
            case.name,
            ours,
            f"{name.replace('_', '-')}: RMSE {its_error:.3g} in {its_seconds:.1f} s",
            f"{error / its_error:.2f} of its error, {its_seconds / seconds:.1f} times its speed",
        )
        if name == "jax_sysid":
            met = its_seconds >= 10 * seconds and error <= its_error
            figure = figure._replace(goal="10 times, no greater error", met=met)
        yield figure


def _growth() -> Figure:
    costs = []
    for log in map(wiener_log, (100_000, 1_000_000)):
        began = time.process_time()
        identify(log)
        seconds = time.process_time() - began
        tracemalloc.start()
        identify(log)
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    (seconds, memory), growth = costs[1], np.divide(costs[1], costs[0])
    return Figure(
        "1,000,000 samples",
        f"{seconds:.1f} s, {memory / 1e6:.0f} MB",
        ratio=f"{growth[0]:.1f} and {growth[1]:.1f} times those of a tenth",
        goal="linear",
        met=bool(growth.max() < 12),
    )
