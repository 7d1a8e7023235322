"""`phlock commission`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from phlock.cli.options import AsJson, ControllerChoice, Speed
from phlock.cli.remote import TIMEOUT, Timeout
from phlock.cli.tank import LiveBroker, PlantFile, PresetName, Resume, Seed, TankConfig, open_tank
from phlock_edge.errors import InputError
from phlock_edge.terminal import print_json, progress


def register(app: typer.Typer) -> None:
    app.command()(commission)


def commission(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    config: TankConfig = None,
    plant: PlantFile = None,
    preset: PresetName = None,
    broker: LiveBroker = None,
    method: Annotated[
        Literal["auto", "relay"],
        typer.Option(help="relay: the designed relay test, which stays near the setpoint."),
    ] = "auto",
    controller: ControllerChoice = "auto",
    speed: Speed = 0.5,
    push: Annotated[bool, typer.Option("--push", help="Send the tuning to the device.")] = False,
    resume: Resume = False,
    seed: Seed = 0,
    timeout: Timeout = TIMEOUT,
    as_json: AsJson = False,
) -> None:
    """Explore an unknown tank, identify it and tune a controller.

    Writes log.csv, model.json, tuning.json and report.html. Ctrl-C returns the device to what it
    was doing, and keeps the log.

    \b
    Examples:
      phlock commission --preset thesis --out rehearsal
      phlock commission --config tank.toml --plant my_tank.py:Tank --out rehearsal
      phlock commission --config tank.toml --broker mqtt://127.0.0.1 --out tank1
    """
    from phlock import commission as work
    from phlock import facts

    if (push or resume) and broker is None:
        raise InputError("--push and --resume act on a live device. Give --broker URL.")
    with open_tank(config, plant, preset, broker, seed, timeout) as device:
        name = device.config().name
        recording, model, tuning = work.commission(
            device,
            out,
            method=method,
            controller=controller,
            speed=speed,
            push=push,
            resume=resume,
            progress=progress,
        )
    evidence = model.evidence
    for advice in evidence.advice:
        progress(advice)
    if as_json:
        print_json(
            {
                "name": name,
                "out": str(out),
                "duration": recording.duration,
                "summary": recording.summary,
                "covered": model.output.seen,
                "rmse": evidence.rmse,
                "grade": evidence.grade,
                "tuning": tuning.id,
                "assessment": tuning.assessment,
                "pushed": push,
            }
        )
        return
    print(facts.as_text(facts.model_facts(model)), end="\n\n")
    print(facts.tuning_text(tuning))
    progress(f"Wrote log.csv, model.json, tuning.json and report.html in {out}")
    if broker is not None and not push:
        progress(f"The device is as it was. Next: phlock push {name} {out / 'tuning.json'}")
