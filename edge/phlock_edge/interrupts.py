"""Let a command tidy up however it is asked to end."""

import signal


def interrupt_on_termination() -> None:
    """Treat `kill` and a lost terminal as Ctrl-C, so that `finally` blocks run."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
            signal.signal(number, signal.default_int_handler)
