"""The `phlock-edge` command."""

from phlock_edge.cli import commands
from phlock_edge.terminal import build_app, run_app


def main() -> None:
    run_app(build_app(commands, "Run the pH controller beside the tank."), "phlock-edge")
