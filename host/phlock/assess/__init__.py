"""How far a model can be trusted: its noise, error bound and grade, and scores on other logs."""

from phlock.assess.assessment import assess
from phlock.assess.correlation import ResidualTest
from phlock.assess.prediction import predict_rows
from phlock.assess.validation import Band, Validation, uncertainty_band, validate

__all__ = [
    "Band",
    "ResidualTest",
    "Validation",
    "assess",
    "predict_rows",
    "uncertainty_band",
    "validate",
]
