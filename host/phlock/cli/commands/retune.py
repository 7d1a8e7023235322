"""`phlock retune`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock.cli.options import AsJson, ControllerChoice, Speed
from phlock.cli.remote import TIMEOUT, Broker, Name, Timeout, reach
from phlock_edge.cli.options import parse_duration
from phlock_edge.describe import printable
from phlock_edge.errors import PhlockError
from phlock_edge.terminal import print_json, progress

if TYPE_CHECKING:
    from phlock.client.retune import Proposal


def retune(
    name: Name,
    since: Annotated[
        str, typer.Option(metavar="TIME", help="How far back to learn from: 90m, 2h or 7d.")
    ] = "6h",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the results. [default: NAME-retune]"),
    ] = None,
    controller: ControllerChoice = "auto",
    speed: Speed = 0.5,
    yes: Annotated[
        bool, typer.Option("--yes", help="Push without asking, if it beats the running tuning.")
    ] = False,
    force: Annotated[
        bool,
        typer.Option("--force", help="Go on with a poor model, or a tuning that is no better."),
    ] = False,
    broker: Broker = None,
    timeout: Timeout = TIMEOUT,
    as_json: AsJson = False,
) -> None:
    """Learn from a device's recent log, compare with its tuning, and push on confirmation.

    The pump must have moved in that time: setpoint changes or an experiment will do. Writes
    log.csv, model.json, tuning.json and report.html.

    \b
    Example:
      phlock retune tank1 --since 2h
    """
    seconds, folder = parse_duration(since), out or Path(f"{name}-retune")
    with reach(name, broker, timeout) as device:
        config, running = device.config(), device.tuning()

        from phlock.client.retune import learn, propose, upload
        from phlock.report import write_report

        log = upload(device, folder / "log.csv", device.sequence_at(seconds), progress=progress)
        model = learn(log, config, progress)
        model.save(folder / "model.json")
        proposal = propose(
            model,
            config,
            running,
            controller=controller,
            speed=speed,
            force=force,
            progress=progress,
        )
        tuning, trials = proposal.tuning, proposal.comparison
        tuning.save(folder / "tuning.json")
        write_report(
            folder / "report.html",
            title=f"Retuning of {name}",
            log=log,
            model=model,
            tuning=tuning,
            comparison=trials,
        )
        result = device.push(tuning, dry_run=True, replaces=proposal.replaces)
        (progress if as_json else print)(_describe(proposal, result.changes, folder))
        wanted = result.accepted and ((proposal.better or force) if yes else _confirmed(name))
        if wanted:
            result = device.push(tuning, replaces=proposal.replaces)

    if as_json:
        print_json(
            {
                "name": name,
                "out": str(folder),
                "grade": model.evidence.grade,
                "running": proposal.replaces,
                "tuning": tuning.id,
                "comparison": {t.name: {"error": t.error, "travel": t.travel} for t in trials},
                "pushed": wanted and result.accepted,
            }
        )
    if not result.accepted:
        raise PhlockError(f"{name} refused the tuning. {printable(result.message)}")
    later = f"phlock push {name} {folder / 'tuning.json'} --replaces {proposal.replaces or 'none'}"
    progress(f"{name}: {printable(result.message)}" if wanted else f"Not pushed. To push: {later}")


def _describe(proposal: "Proposal", changes: tuple[str, ...], folder: Path) -> str:
    from phlock import facts

    return "\n".join(
        [
            facts.as_text(facts.model_facts(proposal.model)),
            *proposal.model.evidence.advice,
            f"\nFrom {proposal.replaces or 'no tuning'} to {proposal.tuning.id}:",
            *(f"  {printable(change)}" for change in changes),
            "\nSimulated on that model, through setpoint and load changes:",
            facts.as_text(facts.trial_table(proposal.comparison)),
            *([] if proposal.better else ["The proposal is no better than the running tuning."]),
            f"Report: {folder / 'report.html'}",
        ]
    )


def _confirmed(name: str) -> bool:
    """The end of the input means no."""
    sys.stdout.flush()
    progress(f"Push it to {name}? [y/N]")
    return sys.stdin is not None and sys.stdin.readline().strip().lower() in ("y", "yes")


def register(app: typer.Typer) -> None:
    app.command()(retune)
