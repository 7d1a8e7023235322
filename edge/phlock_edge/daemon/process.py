"""The daemon as a process: real hardware, the MQTT link, signals and systemd's watchdog."""

import gc
import logging
import signal
import sys
import time
from contextlib import ExitStack

from phlock_edge.config import Config
from phlock_edge.daemon.daemon import Daemon
from phlock_edge.daemon.folder import state_folder
from phlock_edge.daemon.systemd import notify
from phlock_edge.drivers.hardware import open_io
from phlock_edge.errors import PhlockError

log = logging.getLogger(__name__)

HEARTBEAT = 0.5  # seconds
SWITCH_INTERVAL = 0.0005  # how long a busy thread can keep the tick from the interpreter


def serve(config: Config) -> None:
    """Return on SIGINT, SIGTERM or SIGHUP, with the pump stopped."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%F %T")
    sys.setswitchinterval(SWITCH_INTERVAL)
    # Noted rather than raised, so that a second signal cannot cut the stop short.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
            signal.signal(number, lambda received, _: signals.append(received))

    daemon = Daemon(config, lambda: open_io(config, state_folder(config)))
    link = None
    if config.mqtt is not None:
        from phlock_edge.link.device import Link

        link = Link(daemon)
        daemon.advisers.append(lambda: link.problem)
    gc.freeze()  # or each full collection would hold up a tick to walk every imported module
    with ExitStack() as afterwards, daemon:
        if link is not None:
            link.start()
            afterwards.callback(link.stop)  # the pump stops first: the broker may be slow
        status = daemon.status()
        log.info(
            "%s runs in mode %s, with its state in %s.", config.name, status.mode, daemon.folder
        )
        if status.inhibit:
            log.info("%s", status.inhibit)
        notify("READY=1")
        while not signals and daemon.ticking:
            notify("WATCHDOG=1")
            time.sleep(HEARTBEAT)
        notify("STOPPING=1")
    if not signals:
        raise PhlockError("The ticks hung, so the daemon stopped. Start it again.")
