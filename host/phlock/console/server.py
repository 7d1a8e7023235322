"""The application, and a server for it."""

import contextlib
import os
import socket
import threading
from collections.abc import Iterator

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import ClientDisconnect
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from phlock.client import Client
from phlock.console.access import Access, Guard
from phlock.console.operating import Operating
from phlock.console.retuning import Retuning
from phlock.console.web import explain
from phlock_edge.errors import InputError, PhlockError


@contextlib.contextmanager
def serve_console(client: Client, access: Access) -> Iterator[str]:
    """Serve from a thread, and give the URL."""
    operating = Operating(client)
    with contextlib.closing(Retuning(operating)) as retuning:
        routes = [*operating.routes(), *retuning.routes()]
        server = uvicorn.Server(_configure(_application(routes, access), access))
        with _listen(access) as listener:
            thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
            thread.start()
            host = f"[{access.host}]" if ":" in access.host else access.host
            scheme = "https" if access.cert_file else "http"
            try:
                yield f"{scheme}://{host}:{listener.getsockname()[1]}"
            finally:
                server.should_exit = True
                thread.join()


def _application(routes: list[Route], access: Access) -> Starlette:
    return Starlette(
        routes=[
            *routes,
            Mount("/plotly", StaticFiles(packages=[("plotly", "package_data")])),
            Mount("/static", StaticFiles(packages=[("phlock.console", "static")])),
        ],
        middleware=[Middleware(Guard, access), Middleware(GZipMiddleware, compresslevel=3)],
        exception_handlers={PhlockError: explain, ClientDisconnect: explain},
    )


def _configure(app: Starlette, access: Access) -> uvicorn.Config:
    config = uvicorn.Config(
        app,
        ws="none",
        lifespan="off",
        log_level="error",
        server_header=False,
        timeout_graceful_shutdown=3,
        ssl_certfile=access.cert_file,
        ssl_keyfile=access.key_file,
    )
    try:
        config.load()
    except OSError as error:
        raise InputError(
            f"Cannot use the certificate {access.cert_file}: {error.strerror}. "
            "Give a PEM certificate, and the key that belongs to it."
        ) from None
    return config


def _listen(access: Access) -> socket.socket:
    family = socket.AF_INET6 if ":" in access.host else socket.AF_INET
    try:
        return socket.create_server((access.host, access.port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise PhlockError(
            f"Cannot listen on port {access.port} of {access.host}: {cause}. Choose another --port."
        ) from None
