"""How a stress or a group stretches a life, for `Accelerated`."""

from relibayes.core.effects import Arrhenius, Groups, InversePower, LogLinear

__all__ = ["Arrhenius", "Groups", "InversePower", "LogLinear"]
