"""The `phlock-edge` command."""

import typer

from phlock_edge.terminal import build_app, run_app

_MODULES = ("init", "check", "calibrate", "run", "control", "export")


def app() -> typer.Typer:
    return build_app(f"{__name__}.commands", _MODULES, "Run the pH controller beside the tank.")


def main() -> None:
    run_app(app(), "phlock-edge")
