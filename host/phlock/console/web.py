"""Between HTTP and the handlers: fields come in, and HTML goes out."""

from collections.abc import Callable, Mapping
from typing import TypeVar
from urllib.parse import parse_qsl

import jinja2
import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from phlock.console import wording
from phlock_edge.errors import InputError

T = TypeVar("T")
Fields = Mapping[str, str]

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("phlock.console"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "amount": wording.amount,
    "usual_band": wording.usual_band,
    "duration": wording.duration,
    "json": lambda figure: msgspec.json.encode(figure).decode(),
}


def get(path: str, handler: Callable[..., Response]) -> Route:
    """`handler` runs in a thread. It takes the query's fields, then the parts of the path."""
    return Route(path, lambda request: handler(request.query_params, **request.path_params))


def post(path: str, handler: Callable[..., Response]) -> Route:
    """As `get`, with the fields of a form."""

    async def endpoint(request: Request) -> Response:
        fields = dict(parse_qsl((await request.body()).decode(errors="replace")))
        return await run_in_threadpool(handler, fields, **request.path_params)

    return Route(path, endpoint, methods=["POST"])


def _filled(fields: Fields) -> dict[str, str]:
    return {name: text for name, text in fields.items() if text}


def parse(fields: Fields, schema: type[T]) -> T:
    """A field that is left empty takes its default."""
    try:
        return msgspec.convert(_filled(fields), schema, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"The form is not valid: {error}. Correct it.") from None


def render(template: str, status_code: int = 200, /, **context: object) -> Response:
    return HTMLResponse(_templates.get_template(template).render(context), status_code)


def reply(accepted: bool, speaker: str, message: str, status_code: int = 200) -> Response:
    return render("reply.html", status_code, accepted=accepted, speaker=speaker, message=message)


def go_to(url: str) -> Response:
    """Have the script load a page. A redirect would only be followed behind the scenes."""
    return Response(status_code=204, headers={"Location": url})


def explain(request: Request, error: Exception) -> Response:
    status_code = 400 if isinstance(error, InputError) else 503
    if "text/html" in request.headers.get("accept", ""):
        return render("problem.html", status_code, message=str(error))
    return reply(False, "Failed", str(error), status_code)
