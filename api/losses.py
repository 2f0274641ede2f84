"""Loss functions, for `Marginal.estimate`, `risk` and `validate`."""

from relibayes.core.losses import (
    Absolute,
    Custom,
    DeGroot,
    Entropy,
    Linex,
    Precautionary,
    Quadratic,
    Squared,
    SquaredLog,
    WeightedSquared,
)

__all__ = [
    "Absolute",
    "Custom",
    "DeGroot",
    "Entropy",
    "Linex",
    "Precautionary",
    "Quadratic",
    "Squared",
    "SquaredLog",
    "WeightedSquared",
]
