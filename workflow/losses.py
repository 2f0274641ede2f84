"""Loss functions, for `Marginal.estimate`, `risk` and `validate`."""

from .core.losses import Absolute, Entropy, Linex, Squared, WeightedSquared

__all__ = ["Absolute", "Entropy", "Linex", "Squared", "WeightedSquared"]
