"""The checks that stand between every demand and the pump. docs/safety.md has the reasons."""

from phlock_edge.interlocks.chain import Chain, Verdict
from phlock_edge.interlocks.interface import Objection, Severity, Situation

__all__ = ["Chain", "Objection", "Severity", "Situation", "Verdict"]
