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
    if isinstance(quantity, q.Reliability | q.FailureProbability):
        survives = isinstance(quantity, q.Reliability)
        if not quantity.t:
            return number(0.0 if survives else -math.inf)
        return (density.log_sf if survives else density.log_cdf)(number(math.log(quantity.t)))
    if isinstance(quantity, q.Hazard):
        return density.log_hazard(number(math.log(quantity.t)))
    if isinstance(quantity, q.BLife):
        return density.log_quantile(number(math.log1p(-quantity.p)))
    if isinstance(quantity, q.MeanLife):
        return density.log_mean()
    raise ValueError(f"{quantity.label} is a prediction, not a function of the parameters. Ask it of rb.from_pymc.")


def _log_above_threshold(own: Density, other: Density) -> Tensor:
    """The log probability that one variable exceeds the least value of the other."""
    return own.log_sf(other.log_scale) if other.threshold else own.xp.constant(0.0)


def system_chance(system: StressStrength, quantity: q.Quantity, strength: Density, stress: Density) -> Tensor:
    """The chance that the stress is below the system's strength, which is the s-th greatest of k; or that it is not.

    It is the mean, over the quantiles of whichever of the two is narrower, of the other's distribution function. That
    is smooth in the narrower's normal score, so an even rule in the score is exact to many digits. The rule starts at
    the other's threshold, where it would meet a kink.
    """
    holds = isinstance(quantity, q.Reliability)
    xp, needed, spare = strength.xp, system.s, system.k - system.s + 1
    scores = np.arange(-13, 13.01, 0.2 / max(math.sqrt(system.k) / 2, 1))
    weights = sp.softmax(-(scores**2) / 2)
    log_survivals = xp.constant(sp.log_ndtr(-scores))
    strengths, stresses = strength.widened(), stress.widened()

    def over_stress() -> Tensor:
        log_above = _log_above_threshold(stresses, strengths)
        log_stress = stresses.log_quantile(log_above + log_survivals)
        each = xp.exp(strengths.log_sf(log_stress) if holds else strengths.log_cdf(log_stress))
        if system.k > 1:
            each = xp.betainc(needed, spare, each) if holds else xp.betainc(spare, needed, each)
        below = -xp.expm1(log_above) if holds else 0.0
        return ((below + xp.exp(log_above) * each) * weights).sum(axis=-1)

    def over_strength() -> Tensor:
        log_above = _log_above_threshold(strengths, stresses)
        log_survival = log_above + log_survivals
        log_rank = (needed - 1) * log_survival + (spare - 1) * xp.log1mexp(log_survival) - sp.betaln(needed, spare)
        log_strength = strengths.log_quantile(log_survival)
        log_each = stresses.log_cdf(log_strength) if holds else stresses.log_sf(log_strength)
        below = xp.betainc(spare, needed, -xp.expm1(log_above)) if stress.threshold and not holds else 0.0
        return ((below + xp.exp(log_above + log_rank + log_each)) * weights).sum(axis=-1)

    def spread(density: Density, first: float, second: float) -> Tensor:
        quartiles = np.log(sp.betaincinv(first, second, [0.25, 0.75]))
        return density.log_quantile(xp.constant(quartiles[0])) - density.log_quantile(xp.constant(quartiles[1]))

    stress_is_narrower = spread(stress, 1, 1) < spread(strength, needed, spare)
    return xp.minimum(xp.either(stress_is_narrower, over_stress, over_strength), 1.0)
