"""Reading a million rows: CPU time and peak memory, each in a fresh process, imports included."""

import gzip
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from benchmarks.figures import Figure

ROWS = 1_000_000
GOAL_SECONDS, GOAL_MEGABYTES = 3.0, 300.0

_OURS = ("from phlock.logs import read_log", "read_log(path)")
_PEER = ("import numpy", "numpy.genfromtxt(path, delimiter=',', names=True)")
_COST = (
    "import resource, sys, time; path = sys.argv[1]; {}; ready = time.process_time(); {}; "
    "done = time.process_time(); "
    "print(done, done - ready, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)"
)
_START = datetime(2025, 1, 1)

_Row = Callable[[int, float, float], str]
_SPELLINGS: dict[str, tuple[str, _Row]] = {
    "plain CSV": ("time,pump,pH", lambda k, u, y: f"{k},{u:.2f},{y:.3f}"),
    "gzipped CSV with ISO dates and jitter": (
        "time,pump,pH",
        lambda k, u, y: f"{_START + timedelta(seconds=k):%FT%T}.{k * 37 % 200:03}Z,{u:.2f},{y:.3f}",
    ),
    "CSV with local dates and decimal commas": (
        "time;pump;pH",
        lambda k, u, y: f"{_START + timedelta(seconds=k):%d/%m/%Y %T};{u:.2f};{y:.2f}".replace(
            ".", ","
        ),
    ),
    "CSV with eight padded columns": (
        "Time, Elapsed (s),speed,volts,level,pump,pH,temperature,,",
        lambda k, u, y: (
            f"{_START + timedelta(seconds=k // 3):%m/%d/%Y %I:%M:%S %p} , {k / 3:.3f} ,"
            f"60.00,0.00,4.31,{u:.2f},{y:.2f},22.93,,"
        ),
    ),
    "JSON Lines": ("", lambda k, u, y: f'{{"time": {k}, "pump": {u:.2f}, "pH": {y:.3f}}}'),
}


class _Cost(NamedTuple):
    seconds: float
    reading: float  # the part of them after the imports
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for spelling in _SPELLINGS:
            path = _write(Path(folder), spelling, ROWS)
            ours = _cost(_OURS, path)
            figure = Figure(
                work=f"Read a million rows of {spelling}",
                ours=str(ours),
                goal=f"under {GOAL_SECONDS:g} s and {GOAL_MEGABYTES:g} MB",
                met=ours.seconds < GOAL_SECONDS and ours.megabytes < GOAL_MEGABYTES,
            )
            if spelling != "plain CSV":
                yield figure
                continue
            peer = _cost(_PEER, path)
            ratio = f"{peer.seconds / ours.seconds:.1f} times as fast"
            yield figure._replace(peer=f"numpy.genfromtxt: {peer}", ratio=ratio)
            yield _growth(Path(folder), spelling, ours)


def _growth(folder: Path, spelling: str, whole: _Cost) -> Figure:
    tenth = _cost(_OURS, _write(folder, spelling, ROWS // 10))
    growth = whole.reading / tenth.reading
    return Figure(
        work="Read a tenth as many rows",
        ours=f"{tenth}, of which {tenth.reading:.2f} s is reading",
        ratio=f"ten times the rows take {growth:.1f} times as long",
        goal="linear",
        met=growth < 13,
    )


def _write(folder: Path, spelling: str, count: int) -> Path:
    header, row = _SPELLINGS[spelling]
    rows = (row(k, k // 50 * 7 % 20, 4 + k * 0.0137 % 6) + "\n" for k in range(count))
    path = folder / "log"
    with gzip.open(path, "wt", 1) if "gzipped" in spelling else path.open("w") as file:
        file.write(header + "\n")
        file.writelines(rows)
    return path


def _cost(work: tuple[str, str], path: Path) -> _Cost:
    command = [sys.executable, "-c", _COST.format(*work), str(path)]
    return min(_Cost(*map(float, subprocess.check_output(command).split())) for _ in range(2))
