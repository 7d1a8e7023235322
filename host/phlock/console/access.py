"""Who may use the console, and the checks that every request passes first."""

import base64
import ipaddress
import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from phlock_edge.errors import InputError

UPLOAD_LIMIT = 64 * 2**20
FORM_LIMIT = 4096
SHORTEST_PASSWORD = 12

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::\d+)?")
# The hash is that of the empty string: Plotly adds an empty <style>, and fills it by script. Its
# styles for maps stay blocked, which browsers log.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self'; "
    "style-src 'self' 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@dataclass(frozen=True, kw_only=True)
class Access:
    host: str = "127.0.0.1"
    port: int = 0  # any free one
    names: tuple[str, ...] = ()  # under which browsers reach it, besides addresses and localhost
    password: str | None = field(default=None, repr=False)
    cert_file: Path | None = None
    key_file: Path | None = None

    def __post_init__(self) -> None:
        if _address(self.host) is None:
            raise InputError(f"--bind is {self.host!r}. Give an IP address of this machine.")
        if self.exposed and self.password is None:
            raise InputError(
                "Other machines could reach this console, so it needs a password. Give "
                "--password-file, or leave out --bind and --allow-name."
            )
        if self.password is not None and len(self.password) < SHORTEST_PASSWORD:
            raise InputError(f"The password is short. Give {SHORTEST_PASSWORD} characters or more.")
        if self.key_file and not self.cert_file:
            raise InputError("A key needs its certificate. Give --cert-file as well.")

    @property
    def exposed(self) -> bool:
        """Whether other machines can reach it, directly or through a proxy."""
        return bool(self.names) or not ipaddress.ip_address(self.host).is_loopback


class Guard:
    """ASGI middleware that refuses a request before anything has read its body."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._password = app, access.password
        self._names = {"localhost", *(name.lower() for name in access.names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await (self._refusal(scope) or self._app)(scope, receive, send_guarded)

    def _refusal(self, scope: Scope) -> Response | None:
        headers, reading = Headers(scope=scope), scope["method"] in ("GET", "HEAD")
        if not self._is_own_name(headers.get("host", "")):
            cure = "Use its IP address, or start it with --allow-name."
            return PlainTextResponse(f"The console does not go by that name. {cure}", 421)
        if not (_is_own_page_or_link(headers) if reading else _is_own_origin(headers)):
            return PlainTextResponse("The console takes requests only from its own pages.", 403)
        if not self._is_authorised(headers.get("authorization", "")):
            challenge = {"WWW-Authenticate": 'Basic realm="phlock", charset="UTF-8"'}
            return PlainTextResponse("Give the console's password.", 401, challenge)
        if "transfer-encoding" in headers:
            return PlainTextResponse("The request must state its length.", 411)
        limit = UPLOAD_LIMIT if scope["path"].endswith("/upload") else FORM_LIMIT
        if int(headers.get("content-length", 0)) > limit:
            cure = "Export a shorter period, or use `phlock identify`."
            return PlainTextResponse(f"That is over the limit of {limit:,} bytes. {cure}", 413)
        return None

    def _is_own_name(self, host: str) -> bool:
        """Another site can point its own name at this machine (DNS rebinding), but no address."""
        match = _HOST.fullmatch(host.lower())
        name = (match[1] or match[2]) if match else ""
        return name in self._names or _address(name) is not None

    def _is_authorised(self, authorization: str) -> bool:
        if self._password is None:
            return True
        scheme, _, credentials = authorization.partition(" ")
        try:
            given = base64.b64decode(credentials, validate=True).partition(b":")[2]
        except ValueError:
            return False
        return scheme.lower() == "basic" and secrets.compare_digest(given, self._password.encode())


def _is_own_origin(headers: Headers) -> bool:
    host = headers["host"].lower()
    return headers.get("origin", "").lower() in (f"http://{host}", f"https://{host}")


def _is_own_page_or_link(headers: Headers) -> bool:
    own = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    return own or headers.get("sec-fetch-dest") == "document"


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
