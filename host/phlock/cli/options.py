"""Options that several commands take, so that they are spelt and explained alike."""

from pathlib import Path
from typing import Annotated, Literal

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
ConfigFile = Annotated[Path, typer.Option("--config", help="The tank's configuration, tank.toml.")]
ControllerChoice = Annotated[
    Literal["auto", "pid", "mpc"],
    typer.Option("--controller", help="The kind of controller; auto picks by simulation."),
]
Speed = Annotated[float, typer.Option("--speed", min=0, max=1, help="From 0, gentle, to 1, fast.")]
ReportFile = Annotated[
    Path | None, typer.Option("--report", help="Also write an HTML report to this file.")
]
