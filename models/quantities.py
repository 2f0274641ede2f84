"""The quantities that the parameters fix, from this engine's densities."""

import math

import numpy as np
from scipy import special as sp

from ..core import quantities as q
from ..core.stress_strength import StressStrength
from .algebra import Tensor
from .densities import Density


def log_quantity(quantity: q.Quantity, density: Density) -> Tensor:
    number = density.xp.constant
    if isinstance(quantity, q.Parameter):
        return density.log_parameter(quantity.name)
    if isinstance(quantity, q.Reliability):
        return density.log_sf(number(math.log(quantity.t) if quantity.t else -math.inf))
    if isinstance(quantity, q.Hazard):
        return density.log_hazard(number(math.log(quantity.t)))
    if isinstance(quantity, q.BLife):
        return density.log_quantile(number(math.log1p(-quantity.p)))
    if isinstance(quantity, q.MeanLife):
        return density.log_mean()
    raise ValueError(f"{quantity.label} is a prediction, not a function of the parameters. Ask it of rb.from_pymc.")


def _log_above_threshold(own: Density, other: Density) -> Tensor:
    """The log probability that one variable exceeds the least value of the other."""
    return own.log_sf(other.log_scale) if other.threshold else 0.0


def system_reliability(system: StressStrength, strength: Density, stress: Density) -> Tensor:
    """The chance that the stress is below the system's strength, which is the s-th greatest of k.

    It is the mean, over the quantiles of whichever of the two is narrower, of the other's distribution function. That
    is smooth in the narrower's normal score, so an even rule in the score is exact to many digits. The rule starts at
    the other's threshold, where it would meet a kink.
    """
    xp, needed, spare = strength.xp, system.s, system.k - system.s + 1
    scores = np.arange(-13, 13.01, 0.2 / max(math.sqrt(system.k) / 2, 1))
    weights = sp.softmax(-(scores**2) / 2)
    log_survivals = xp.constant(sp.log_ndtr(-scores))
    strengths, stresses = strength.widened(), stress.widened()

    def over_stress() -> Tensor:
        log_above = _log_above_threshold(stresses, strengths)
        survives = xp.exp(strengths.log_sf(stresses.log_quantile(log_above + log_survivals)))
        holds = survives if system.k == 1 else xp.betainc(needed, spare, survives)
        return ((xp.exp(log_above) * holds - xp.expm1(log_above)) * weights).sum(axis=-1)

    def over_strength() -> Tensor:
        log_above = _log_above_threshold(strengths, stresses)
        log_survival = log_above + log_survivals
        log_rank = (needed - 1) * log_survival + (spare - 1) * xp.log1mexp(log_survival) - sp.betaln(needed, spare)
        log_holds = stresses.log_cdf(strengths.log_quantile(log_survival))
        return (xp.exp(log_above + log_rank + log_holds) * weights).sum(axis=-1)

    def spread(density: Density, first: float, second: float) -> Tensor:
        quartiles = np.log(sp.betaincinv(first, second, [0.25, 0.75]))
        return density.log_quantile(xp.constant(quartiles[0])) - density.log_quantile(xp.constant(quartiles[1]))

    stress_is_narrower = spread(stress, 1, 1) < spread(strength, needed, spare)
    return xp.minimum(xp.either(stress_is_narrower, over_stress, over_strength), 1.0)
