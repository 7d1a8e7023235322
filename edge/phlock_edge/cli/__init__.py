"""The `phlock-edge` command."""

from phlock_edge.terminal import build_app, run_app

_MODULES = ("init", "check", "calibrate", "run", "control", "export")


def main() -> None:
    app = build_app(f"{__name__}.commands", _MODULES, "Run the pH controller beside the tank.")
    run_app(app, "phlock-edge")
