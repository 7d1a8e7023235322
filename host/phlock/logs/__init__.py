"""Logs, as people save them."""

from phlock.logs.log import Log, Run

__all__ = ["Log", "Run"]
