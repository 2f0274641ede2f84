"""Loss functions, for `Marginal.estimate`, `risk` and `validate`."""

from relibayes.core.losses import Absolute, Entropy, Linex, Squared, WeightedSquared

__all__ = ["Absolute", "Entropy", "Linex", "Squared", "WeightedSquared"]
