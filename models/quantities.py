"""The quantities that the parameters fix, from this engine's densities."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special as sp

from ..core import quantities as q
from ..core.distribution import Distribution
from ..core.expression import names_in, parse
from ..core.stress_strength import StressStrength
from .algebra import Algebra, Tensor
from .densities import Density
from .formulas import Evaluation, Named
from .wrappers import as_place_of, encoded, log_within_by


def _formula(text: str, xp: Algebra, parameter: Callable[[str], Tensor]) -> Tensor:
    tree = parse(text)
    return Evaluation(xp, {name: Named(parameter(name)) for name in names_in(tree)}).value(tree)


def asked_of(quantity: q.Quantity, life: Distribution, density: Density) -> Density:
    """The density at the quantity's conditions, and of its mode."""
    conditions, mode = q.situation_of(quantity)
    there = density.under({name: density.xp.constant(one) for name, one in encoded(life, dict(conditions)).items()})
    return there if mode is None else there.alone(mode)


def _share(quantity: q.Share, density: Density) -> Tensor:
    xp = density.xp
    end = xp.minimum(xp.constant(density.place(quantity.t)), density.log_quantile(xp.constant(-16.0)))
    return xp.exp(log_within_by(density, quantity.mode, None, end) - density.log_cdf(end))


def quantity_of(quantity: q.Quantity, life: Distribution, density: Density) -> Tensor:
    xp, density = density.xp, asked_of(quantity, life, density)
    if isinstance(quantity, q.AccelerationFactor):
        return xp.exp(density.log_speed())
    if isinstance(quantity, q.Share):
        return _share(quantity, density)
    if isinstance(quantity, q.Parameter):
        return density.parameter(quantity.name)
    if isinstance(quantity, q.Formula):
        return _formula(quantity.text, xp, density.parameter)
    if isinstance(quantity, q.Reliability | q.FailureProbability):
        survives = isinstance(quantity, q.Reliability)
        if not quantity.t and not density.signed:
            return xp.constant(float(survives))
        return xp.exp((density.log_sf if survives else density.log_cdf)(xp.constant(density.place(quantity.t or 0.0))))
    if isinstance(quantity, q.Hazard):
        return xp.exp(density.log_hazard(xp.constant(density.place(quantity.t))))
    if isinstance(quantity, q.BLife):
        return density.time(density.log_quantile(xp.constant(math.log1p(-quantity.p))))
    if isinstance(quantity, q.MeanLife):
        return density.mean()
    raise ValueError(f"{quantity.label} is a prediction, not a function of the parameters. Ask it of rb.from_pymc.")


def _log_above_threshold(own: Density, other: Density) -> Tensor:
    """The log probability that one variable exceeds the least value of the other."""
    if other.least is not None:
        return own.log_sf(as_place_of(own, other, other.least))
    return own.log_sf(own.xp.constant(0.0)) if own.signed and not other.signed else own.xp.constant(0.0)


def of_system(system: StressStrength, quantity: q.Quantity, strength: Density, stress: Density) -> Tensor:
    if not isinstance(quantity, q.Formula):
        return system_chance(system, quantity, strength, stress)

    def parameter(name: str) -> Tensor:
        role, _, own = name.partition("_")
        return (strength if role == "strength" else stress).parameter(own)

    return _formula(quantity.text, strength.xp, parameter)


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
        log_stress = as_place_of(strength, stress, stresses.log_quantile(log_above + log_survivals))
        each = xp.exp(strengths.log_sf(log_stress) if holds else strengths.log_cdf(log_stress))
        if system.k > 1:
            each = xp.betainc(needed, spare, each) if holds else xp.betainc(spare, needed, each)
        below = -xp.expm1(log_above) if holds else 0.0
        return ((below + xp.exp(log_above) * each) * weights).sum(axis=-1)

    def over_strength() -> Tensor:
        log_above = _log_above_threshold(strengths, stresses)
        log_survival = log_above + log_survivals
        log_rank = (needed - 1) * log_survival + (spare - 1) * xp.log1mexp(log_survival) - sp.betaln(needed, spare)
        log_strength = as_place_of(stress, strength, strengths.log_quantile(log_survival))
        log_each = stresses.log_cdf(log_strength) if holds else stresses.log_sf(log_strength)
        below = xp.betainc(spare, needed, -xp.expm1(log_above)) if not holds else 0.0
        return ((below + xp.exp(log_above + log_rank + log_each)) * weights).sum(axis=-1)

    def spread(density: Density, first: float, second: float) -> Tensor:
        quartiles = np.log(sp.betaincinv(first, second, [0.25, 0.75]))
        upper, lower = (density.log_quantile(xp.constant(quartile)) for quartile in quartiles)
        return upper - lower if strength.signed == stress.signed else density.time(upper) - density.time(lower)

    stress_is_narrower = spread(stress, 1, 1) < spread(strength, needed, spare)
    return xp.minimum(xp.either(stress_is_narrower, over_stress, over_strength), 1.0)
