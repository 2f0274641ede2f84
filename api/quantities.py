"""The questions that a posterior answers, as values for `compare`, `risk`, `validate` and `summary`."""

from relibayes.core.quantities import (
    BLife,
    FailureProbability,
    Formula,
    Hazard,
    MeanLife,
    Parameter,
    PredictCount,
    PredictFailure,
    PredictNew,
    Reliability,
)

__all__ = [
    "BLife",
    "FailureProbability",
    "Formula",
    "Hazard",
    "MeanLife",
    "Parameter",
    "PredictCount",
    "PredictFailure",
    "PredictNew",
    "Reliability",
]
