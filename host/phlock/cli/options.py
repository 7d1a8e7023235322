"""Options that several commands take, so that they are spelt and explained alike."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from phlock_edge.cli.options import AsJson as AsJson

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="From phlock identify.")]
ConfigFile = Annotated[
    Path, typer.Option("--config", metavar="FILE", help="The tank's configuration, tank.toml.")
]
ControllerChoice = Annotated[
    Literal["auto", "pid", "mpc"],
    typer.Option("--controller", help="The kind of controller; auto picks by simulation."),
]
Speed = Annotated[float, typer.Option("--speed", min=0, max=1, help="From 0, gentle, to 1, fast.")]
ReportFile = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Also write an HTML report.")
]
