"""`phlock demo`."""

import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from phlock.cli.commands.console import wait_for_interrupt
from phlock_edge.terminal import progress


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path(
        "phlock-demo"
    ),
    console: Annotated[
        bool, typer.Option("--console", help="Instead, open the web console on a live tank.")
    ] = False,
) -> None:
    """Run the whole story on a simulated tank, with nothing to set up.

    \b
    Examples:
      phlock demo
      phlock demo --console
    """
    progress("Starting the demo")
    if console:
        _open_console()
    else:
        _tell_story(out)


def _open_console() -> None:
    import webbrowser

    from phlock.demo.console import TIME_FACTOR, demo_console

    with demo_console(progress) as url:
        progress(f"The tank now runs at {TIME_FACTOR} times real time. Nothing is kept afterwards.")
        if sys.stdout.isatty():  # in a thread, since some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        wait_for_interrupt(url)


def _tell_story(out: Path) -> None:
    from phlock import facts
    from phlock.demo.story import PRESET, tell_story

    trials = tell_story(out, progress)
    print(f"\n{facts.as_text(facts.trial_table(trials))}\n")
    print(f"Open {out / 'report.html'}. To try the single commands, go to {out} and run:")
    print("  phlock inspect log.csv")
    print("  phlock identify log.csv --out my-model.json")
    print("  phlock tune my-model.json --config tank.toml --out my-tuning.json")
    print(f"  phlock simulate linear.json tuning.json my-tuning.json --preset {PRESET}")
