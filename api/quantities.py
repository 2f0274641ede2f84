"""The questions that a posterior answers, as values for `compare`, `risk`, `validate` and `summary`."""

from relibayes.core.quantities import (
    AccelerationFactor,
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
    Share,
)

__all__ = [
    "AccelerationFactor",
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
    "Share",
]
