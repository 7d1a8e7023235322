"""phlock demo"""

from pathlib import Path
from typing import Annotated

import typer

from phlock_edge.terminal import progress


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: Annotated[Path, typer.Option("--out", help="The folder to leave the files in.")] = Path(
        "phlock-demo"
    ),
) -> None:
    """Run the whole story on a simulated tank, with nothing to set up.

    \b
    Example:
      phlock demo
    """
    progress("Starting the demo")
    from phlock import facts
    from phlock.demo.story import PRESET, tell_story

    trials = tell_story(out, progress)
    print(f"\n{facts.as_text(facts.trial_table(trials))}\n")
    print(f"Open {out / 'report.html'}. To try the single commands, go to {out} and run:")
    print("  phlock inspect log.csv")
    print("  phlock identify log.csv --out my-model.json")
    print("  phlock tune my-model.json --config tank.toml --out my-tuning.json")
    print(f"  phlock simulate linear.json tuning.json my-tuning.json --preset {PRESET}")
