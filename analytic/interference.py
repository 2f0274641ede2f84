"""A stress-strength reliability at given parameter values, for any two families."""

from typing import TypeGuard

import numpy as np

from ..core.arrays import Array, Integers
from ..core.quantities import Quantity, Reliability
from ..core.stress_strength import StressStrength
from .families.scaled import Scaled
from .life import Life
from .numerics.integrals import log_integrals
from .numerics.panels import Function
from .numerics.search import Domain
from .numerics.series import any_series
from .numerics.special import log1mexp
from .overlap import Overlap, log_at_least

BLOCK = 1000
REACH = 700.0


def _log_outcome(system: StressStrength, holds: bool, strength: Life, stress: Life, home: Domain) -> Array:
    """For columns of parameters, the log probability that the system holds, or that it fails."""
    enough = system.s if holds else system.k - system.s + 1

    def integrands(rows: Integers) -> Function:
        own_strength, own_stress = strength.take(rows), stress.take(rows)
        tail = own_strength.log_survival if holds else own_strength.log_failed

        def log_f(place: Array) -> Array:
            t = own_stress.support.time(place).value
            log_stress = own_stress.log_density(t) + own_stress.support.log_stretch(place)
            return np.where(log_stress < np.inf, log_stress, -np.inf) + log_at_least(enough, system.k, tail(t))

        return log_f

    is_smooth = strength.support == stress.support  # else the strength's end puts a kink among the stresses
    return log_integrals(integrands, home, is_smooth).clip(None, 0)


def _suits_overlap(life: Life) -> TypeGuard[Scaled]:
    """Derivatives do not: they need nodes at fixed times, among which a threshold's kink stays put."""
    return isinstance(life, Scaled) and not any_series(life.log_scale, life.shape)


def log_chance(system: StressStrength, quantity: Quantity, strength: Life, stress: Life) -> Array:
    """The log of R, or of 1 − R. The smaller of the two is the one integrated."""
    if _suits_overlap(strength) and _suits_overlap(stress):
        return Overlap.of(system, quantity).log_chance(strength, stress)
    size = np.broadcast_shapes(strength.size, stress.size)
    strength, stress = (life.map(lambda x: np.broadcast_to(x, size).reshape(-1, 1)) for life in (strength, stress))
    middle, width = stress.bulk()
    log_held = log_at_least(system.s, system.k, strength.log_survival(stress.support.time(middle).value))
    is_weak, found = log_held[:, 0] < np.log(0.5), np.zeros_like(log_held[:, 0] + stress.log_survival(1.0)[:, 0])
    for holds in (True, False):
        rows = np.flatnonzero(is_weak == holds)
        for block in np.split(rows, range(BLOCK, rows.size, BLOCK)) if rows.size else []:
            home = Domain(middle[block], width[block] / 2, np.minimum(100 * width[block] + 30, REACH))
            found[block] = _log_outcome(system, holds, strength.take(block), stress.take(block), home)
    return np.where(is_weak == isinstance(quantity, Reliability), found, log1mexp(found)).reshape(size)
