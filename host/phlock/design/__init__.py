"""Controller design."""

from phlock.design.choose import design_tuning
from phlock.design.trial import Trial, compare, compare_on_model

__all__ = ["Trial", "compare", "compare_on_model", "design_tuning"]
