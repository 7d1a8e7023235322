"""The overview and a device's page: watching, and giving commands."""

from typing import Annotated, NamedTuple

import msgspec
from starlette.responses import Response
from starlette.routing import Route

from phlock.client import Client, DeviceState
from phlock.console import wording
from phlock.console.figures import trend_figure
from phlock.console.mirror import Mirror
from phlock.console.trend import Trend
from phlock.console.web import Fields, get, parse, post, render, reply
from phlock_edge.commands import AbortExperiment, Acknowledge, Rollback, SetMode, SetSetpoint
from phlock_edge.config import Config
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.schema import Positive

_COMMANDS: dict[str, type[SetSetpoint | SetMode | Acknowledge | Rollback | AbortExperiment]] = {
    "setpoint": SetSetpoint,
    "mode": SetMode,
    "ack": Acknowledge,
    "rollback": Rollback,
    "abort": AbortExperiment,
}


class Tank(NamedTuple):
    """A device as the templates see it."""

    name: str
    state: DeviceState
    condition: wording.Condition
    measured: str

    @property
    def url(self) -> str:
        return f"/devices/{self.name}"

    def config(self) -> Config:
        if self.state.config is None:
            raise PhlockError(f"{self.name} has published no limits that this phlock can read.")
        return self.state.config


class Window(msgspec.Struct):
    seconds: Annotated[float, msgspec.Meta(gt=0, le=7 * 86_400)] = 3600.0
    band: Positive | None = None


class Operating:
    def __init__(self, client: Client) -> None:
        self.client = client
        self._mirrors: dict[str, Mirror] = {}

    def routes(self) -> list[Route]:
        return [
            get("/", lambda _: self.show("overview.html")),
            get("/status", lambda _: self.show("overview_live.html")),
            get("/devices/{name}", lambda _, name: self.show("device.html", name)),
            get("/devices/{name}/status", lambda _, name: self.show("device_live.html", name)),
            get("/devices/{name}/trend", self._trend),
            post("/devices/{name}/commands/{kind}", self._command),
        ]

    def show(self, template: str, name: str | None = None, /, **context: object) -> Response:
        """Render with the present state of the fleet, and of the device that is named."""
        tank = None if name is None else self.tank(name)
        connected = self.client.connected
        return render(template, tanks=self._tanks(), tank=tank, connected=connected, **context)

    def tank(self, name: str) -> Tank:
        for tank in self._tanks():
            if tank.name == name:
                return tank
        raise InputError(f"The broker knows no device {name[:80]}. The overview lists them all.")

    def trend(self, tank: Tank, seconds: float) -> Trend | None:
        """What has been copied of its journal. That stays on show while the device is away."""
        mirror = self._mirrors.setdefault(tank.name, Mirror(self.client.device(tank.name)))
        if tank.state.live:
            mirror.update(seconds, tank.config().sample_time)
        return mirror.trend(seconds, tank.config().sample_time)

    def _tanks(self) -> list[Tank]:
        connected = self.client.connected
        return [
            Tank(s.name, s, wording.condition(s, connected), wording.measured_name(s.config))
            for s in self.client.devices()
        ]

    def _trend(self, fields: Fields, name: str) -> Response:
        tank, window = self.tank(name), parse(fields, Window)
        trend = self.trend(tank, window.seconds)
        band = window.band or wording.usual_band(tank.config())
        return render(
            "trend.html",
            tank=tank,
            trend=trend,
            band=band,
            view=window.seconds,
            mirror=self._mirrors[name],
            figure=trend and trend_figure(trend, tank.config(), band),
        )

    def _command(self, fields: Fields, name: str, kind: str) -> Response:
        if kind not in _COMMANDS:
            raise InputError(f"There is no such command. Choose from: {', '.join(_COMMANDS)}.")
        command = parse(fields, _COMMANDS[kind])
        outcome = self.client.device(name).execute(command)
        return device_reply(name, outcome.accepted, outcome.message)


def device_reply(name: str, accepted: bool, message: str) -> Response:
    return reply(accepted, f"{name} {'replied' if accepted else 'refused'}", message)
