"""The statistics behind a verdict: the sampler's diagnostics, and tests of draws against an exact law."""

from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from ._posterior import Posterior
from .core.numerics.special import Array, quiet
from .core.posterior import QuantityLaw
from .core.priors import Prior

MAX_R_HAT = 1.01
MIN_ESS = 400
FALSE_ALARM = 2e-4  # for a whole comparison, split evenly over its tests
DECILES = np.arange(1, 10) / 10


@dataclass(frozen=True)
class Diagnostics:
    ess_bulk: float
    ess_tail: float
    r_hat: float
    divergences: int = 0

    @property
    def faults(self) -> list[str]:
        found = [f"{self.divergences} divergences"] if self.divergences else []
        if not self.r_hat <= MAX_R_HAT:
            found.append(f"R-hat {self.r_hat:.3f} is above {MAX_R_HAT}")
        if not (ess := min(self.ess_bulk, self.ess_tail)) >= MIN_ESS:
            found.append(f"an effective sample size of {ess:.0f} is below {MIN_ESS}")
        return found


@quiet
def mixing(values: Array) -> Diagnostics:
    """ArviZ's diagnostics for draws (chain, draw). Too few chains or draws to judge count as bad."""
    from arviz_stats.base import array_stats

    if values.shape[0] < 2 or values.shape[1] < 8:
        return Diagnostics(0.0, 0.0, np.inf)
    values = np.nan_to_num(values, posinf=1e300)
    bulk, tail = array_stats.ess(values, method="bulk"), array_stats.ess(values, method="tail", prob=(0.05, 0.95))
    return Diagnostics(
        float(np.fmax(bulk, 0)), float(np.fmax(tail, 0)), float(np.fmin(array_stats.rhat(values), np.inf))
    )


def diagnose(post: Posterior) -> Diagnostics:
    """The worst diagnostics among the unknowns."""
    assert post._run is not None
    points = post._solution.draws((0, 0), np.random.default_rng(0))
    each = [
        mixing(values)
        for role, part in post._problem.parts.items()
        for values, stated in zip(points[role], (part.life._scale, part.life._shape), strict=True)
        if isinstance(stated, Prior)
    ]
    return Diagnostics(
        min(d.ess_bulk for d in each),
        min(d.ess_tail for d in each),
        max(d.r_hat for d in each),
        int(post._run.stats["diverging"].sum()) if "diverging" in post._run.stats else 0,
    )


def critical_z(tests: int) -> float:
    return float(-sp.ndtri(FALSE_ALARM / tests / 2))


def _nudged(values: Array) -> Array:
    """Puts a value that draws take exactly, as R = 1 or an R that underflows to 0, on one side in both engines."""
    return np.maximum(values * (1 + 1e-13), 1e-300)


@dataclass(frozen=True)
class Marks:
    """Exact quantiles (the interval's lower end, the nine deciles, its upper end), and the probability up to each."""

    values: Array
    levels: Array

    @classmethod
    @quiet
    def of(cls, law: QuantityLaw, prob: float) -> "Marks":
        values = law.ppf(np.array([(1 - prob) / 2, *DECILES, (1 + prob) / 2]))[0]
        return cls(values, law.cdf(_nudged(values))[0])

    @quiet
    def test(self, draws: Array) -> tuple[list[float], float]:
        """z at the centre and at both ends, positive where the draws lie higher; and the centre's standard error, in
        posterior standard deviations.

        Each draw is scored by the marks that it does not exceed. That is the exact distribution function in steps: the
        score is bounded, and its mean and variance are known even for a count, or for a quantity with no moments.
        """
        from arviz_stats.base import array_stats

        below = draws[..., None] <= _nudged(self.values)
        found, error = [], 0.0
        for marks in (slice(1, -1), slice(0, 1), slice(-1, None)):
            scores, levels = below[..., marks].mean(axis=-1), self.levels[marks]
            seen, due = scores.mean(), levels.mean()
            variance = max(np.minimum.outer(levels, levels).mean() - due**2, 1e-12)
            varied = np.ptp(scores) > 0 and draws.shape[1] >= 8
            ess = float(np.fmin(array_stats.ess(scores, method="mean"), draws.size)) if varied else draws.size / 10
            if levels.size > 1:
                error = np.sqrt(variance / ess)
                found.append((due - seen) / error)
            else:  # the likelihood ratio's signed root is nearly normal even for a rare event
                due = np.clip(due, 1e-12, 1 - 1e-12)
                distance = sp.rel_entr(seen, due) + sp.rel_entr(1 - seen, 1 - due)
                found.append(np.sign(due - seen) * np.sqrt(2 * ess * max(distance, 0)))
        slope = np.mean(np.exp(-(sp.ndtri(DECILES) ** 2) / 2)) / np.sqrt(2 * np.pi)
        return found, float(error / slope)
