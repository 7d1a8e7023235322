"""Let a command tidy up however it is asked to end."""

import signal


def interrupt_on_termination() -> None:
    """Treat `kill` and a lost terminal as Ctrl-C, so that `finally` blocks run."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
