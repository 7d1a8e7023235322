"""A broker inside this process. It has no access control, so it listens on loopback alone."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from amqtt.broker import Broker

_HOST = "127.0.0.1"


@contextlib.contextmanager
def embedded_broker() -> Iterator[str]:
    """Run a broker on a free port, and give its URL."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    started, finished = Future[str](), Future[None]()
    with ThreadPoolExecutor(1, "phlock-broker") as thread:
        thread.submit(asyncio.run, _serve(started, finished))
        try:
            yield started.result()
        finally:
            finished.set_result(None)


async def _serve(started: Future[str], finished: Future[None]) -> None:
    try:
        with socket.create_server((_HOST, 0)) as probe:
            address = f"{_HOST}:{probe.getsockname()[1]}"
        anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        broker = Broker({"listeners": {"default": {"bind": address}}, "plugins": anonymous})
        await broker.start()
    except Exception as error:
        started.set_exception(error)
        return
    started.set_result(f"mqtt://{address}")
    await asyncio.wrap_future(finished)
    await asyncio.wait_for(broker.shutdown(), timeout=2)
