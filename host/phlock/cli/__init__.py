"""The `phlock` command."""

import os

import typer

from phlock_edge.terminal import build_app, run_app

_MODULES = (
    *("demo", "commission", "experiment"),
    *("inspect", "identify", "validate", "predict", "extend", "tune", "simulate"),
    *("status", "control", "push", "logs", "retune", "console"),
    *("broker", "firmware", "rig"),
)


def app() -> typer.Typer:
    return build_app(f"{__name__}.commands", _MODULES, "A pH controller that learns its tank.")


def main() -> None:
    # The matrices are narrow: more threads would double the processor time and save none.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run_app(app(), "phlock")
