"""Options that several commands take, so that they are spelt and explained alike."""

from pathlib import Path
from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
ConfigFile = Annotated[Path, typer.Option("--config", help="The tank's configuration, tank.toml.")]
