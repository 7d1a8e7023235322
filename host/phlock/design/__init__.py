"""Controller design."""

from phlock.design.choose import design_tuning
from phlock.design.trial import Trial, compare

__all__ = ["Trial", "compare", "design_tuning"]
