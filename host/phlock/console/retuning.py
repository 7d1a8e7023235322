"""The retuning pages: choose the data, judge the model, extend its curve, design and push."""

import math
import secrets
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from phlock import facts
from phlock.client.changes import describe_changes
from phlock.client.retune import Proposal, upload
from phlock.console import figures
from phlock.console.access import UPLOAD_LIMIT
from phlock.console.operating import Operating, Tank, Window, device_reply
from phlock.console.study import NOTCHES, Brief, Study
from phlock.console.uploads import Upload, read_upload
from phlock.console.web import Fields, get, go_to, parse, post, render, reply
from phlock.design import ControllerKind
from phlock.logs import Log
from phlock.types import Progress
from phlock_edge.documents import encode_document
from phlock_edge.errors import InputError
from phlock_edge.schema import Finite
from phlock_edge.tuning import Tuning

MOST_STUDIES = 8


class _Stretch(Window):
    start: str | None = None
    end: str | None = None


class _Point(msgspec.Struct):
    x: Finite
    y: Finite


class _Wish(msgspec.Struct):
    notch: Annotated[int, msgspec.Meta(ge=0, le=NOTCHES)] = NOTCHES // 2
    controller: ControllerKind = "auto"
    force: bool = False


class _Choice(msgspec.Struct):
    tuning: str
    replaces: str | None = None


class Retuning:
    def __init__(self, operating: Operating) -> None:
        self._operating, self._client = operating, operating.client
        self._studies: dict[str, Study] = {}
        self._running: dict[str, Tuning | None] = {}

    def close(self) -> None:
        for study in list(self._studies.values()):
            study.close()

    def routes(self) -> list[Route]:
        return [
            get("/devices/{name}/retune", self._choose),
            post("/devices/{name}/retune", self._from_journal),
            Route("/devices/{name}/upload", self._from_file, methods=["POST"]),
            get("/studies/{key}", self._page),
            get("/studies/{key}/progress", self._progress),
            get("/studies/{key}/curve", self._curve),
            post("/studies/{key}/points/add", self._add_point),
            post("/studies/{key}/points/remove", self._remove_point),
            get("/studies/{key}/proposal", self._proposal),
            post("/studies/{key}/push", self._push),
            get("/studies/{key}/model.json", self._model_file),
            get("/studies/{key}/tuning.json", self._tuning_file),
        ]

    def _choose(self, _: Fields, name: str) -> Response:
        studies = {key: study for key, study in self._studies.copy().items() if study.name == name}
        return self._operating.show("retune.html", name, limit=UPLOAD_LIMIT, studies=studies)

    def _from_journal(self, fields: Fields, name: str) -> Response:
        tank, stretch = self._operating.tank(name), parse(fields, _Stretch)
        trend = self._operating.trend(tank, stretch.seconds)
        start, end = _seconds(stretch.start, -math.inf), _seconds(stretch.end, math.inf)
        ends = trend and trend.ends_within(start, end)
        if not ends:
            raise InputError("The trend has no samples in that stretch. Choose another.")
        (first, since), (last, until) = ends

        def load(progress: Progress) -> Log:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "log.csv")
                return upload(self._client.device(name), path, first, last, progress)

        return self._begin(tank, f"the journal, {since[:16]} to {until[:16]}", load)

    async def _from_file(self, request: Request) -> Response:
        tank = self._operating.tank(request.path_params["name"])
        choices = parse(request.query_params, Upload)
        log = await run_in_threadpool(read_upload, await request.body(), choices)
        return self._begin(tank, choices.filename, lambda _: log)

    def _begin(self, tank: Tank, source: str, load: Callable[[Progress], Log]) -> Response:
        key = secrets.token_urlsafe(9)
        self._studies[key] = Study(tank.name, tank.config(), source, load)
        for oldest in list(self._studies)[:-MOST_STUDIES]:
            self._studies.pop(oldest).close()
        return go_to(f"/studies/{key}")

    def _study(self, key: str) -> Study:
        if key not in self._studies:
            raise InputError(
                f"That retuning is gone: the console keeps the last {MOST_STUDIES}, until it stops."
                " Start another."
            )
        return self._studies[key]

    def _page(self, _: Fields, key: str) -> Response:
        study = self._study(key)
        if study.fitted is None:
            return self._operating.show("identifying.html", study.name, key=key, study=study)
        log, model = study.fitted
        return self._operating.show(
            "study.html",
            study.name,
            key=key,
            study=study,
            log=log,
            model=model,
            facts={k: text for k, text in facts.model_facts(model).items() if k != "Grade"},
            ranking=facts.ranking_table(model),
            figure=figures.fit_figure(model, log) if model.evidence.bound else None,
            notches=NOTCHES,
        )

    def _progress(self, _: Fields, key: str) -> Response:
        study = self._study(key)
        return go_to(f"/studies/{key}") if study.fitted else render("progress.html", study=study)

    def _curve(self, _: Fields, key: str) -> Response:
        study = self._study(key)
        points = study.points
        figure = figures.curve_figure(study.model(points), points, study.config)
        return render("curve.html", key=key, points=points, figure=figure)

    def _add_point(self, fields: Fields, key: str) -> Response:
        study, point = self._study(key), parse(fields, _Point)
        study.set_points((*study.points, (point.x, point.y)))
        return reply(True, "Curve", f"It now passes through {point.x:g}, {point.y:g}.")

    def _remove_point(self, fields: Fields, key: str) -> Response:
        study, point = self._study(key), parse(fields, _Point)
        study.set_points(tuple(each for each in study.points if each != (point.x, point.y)))
        return reply(True, "Curve", f"The point {point.x:g}, {point.y:g} is removed.")

    def _proposal(self, fields: Fields, key: str) -> Response:
        study, wish = self._study(key), parse(fields, _Wish)
        running = self._running_tuning(study.name)
        brief = Brief(wish.notch, wish.controller, wish.force, study.points, running)
        if (found := study.nearest(brief)) is None:
            return Response(status_code=202)
        notch, proposal = found
        status_code = 200 if notch == wish.notch else 202
        if not isinstance(proposal, Proposal):
            return render("proposal.html", status_code, proposal=None, failure=proposal)
        return render(
            "proposal.html",
            status_code,
            key=key,
            name=study.name,
            speed=notch / NOTCHES,
            proposal=proposal,
            facts=facts.tuning_facts(proposal.tuning),
            trials=facts.trial_table(proposal.comparison),
            changes=describe_changes(running, proposal.tuning),
            figure=figures.response_figure(proposal.comparison, study.config),
        )

    def _running_tuning(self, name: str) -> Tuning | None:
        """Fetched again only when the device's status names another."""
        status, held = self._operating.tank(name).state.status, self._running.get(name)
        if status is None or status.tuning != (held.id if held else None):
            held = self._running[name] = self._client.device(name).tuning()
        return held

    def _push(self, fields: Fields, key: str) -> Response:
        study, choice = self._study(key), parse(fields, _Choice)
        device = self._client.device(study.name)
        result = device.push(study.tuning(choice.tuning), replaces=choice.replaces)
        return device_reply(study.name, result.accepted, result.message)

    def _model_file(self, _: Fields, key: str) -> Response:
        study = self._study(key)
        return Response(encode_document(study.model(study.points)), media_type="application/json")

    def _tuning_file(self, fields: Fields, key: str) -> Response:
        tuning = self._study(key).tuning(parse(fields, _Choice).tuning)
        return Response(encode_document(tuning), media_type="application/json")


def _seconds(stamp: str | None, default: float) -> float:
    """On the trend's axis, which is in local time already."""
    try:
        return datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp() if stamp else default
    except ValueError:
        raise InputError("That is not a time. Write it as 2026-03-01T14:30.") from None
