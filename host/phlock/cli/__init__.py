"""The `phlock` command."""

from phlock.cli import commands
from phlock_edge.terminal import build_app, run_app


def main() -> None:
    run_app(build_app(commands, "A pH controller that learns its tank."), "phlock")
