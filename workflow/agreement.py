"""The statistics behind a verdict: the sampler's diagnostics, and tests of draws against an exact law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from ..analytic.quantity_law import ExactLaw
from ..core.arrays import Array, Real, quiet
from ..core.errors import withholding_warnings
from ..core.losses import Absolute, Loss, Squared
from ..core.posterior import QuantityLaw
from ..models.draws import Sampled
from ..models.sample_law import SampleLaw
from .engines import Fit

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


def diagnose(fit: Fit) -> Diagnostics:
    """The worst diagnostics among the unknowns."""
    assert fit.run is not None and isinstance(fit.solution, Sampled)
    each = [mixing(values) for values in fit.solution.point.values()]
    return Diagnostics(
        min(one.ess_bulk for one in each),
        min(one.ess_tail for one in each),
        max(one.r_hat for one in each),
        int(fit.run.stats["diverging"].sum()) if "diverging" in fit.run.stats else 0,
    )


def _effective_size(scores: Array) -> float:
    from arviz_stats.base import array_stats

    varied = np.ptp(scores) > 0 and scores.shape[1] >= 8
    return float(np.fmin(array_stats.ess(scores, method="mean"), scores.size)) if varied else scores.size / 10


def critical_z(tests: int) -> float:
    return float(-sp.ndtri(FALSE_ALARM / tests / 2))


def _nudged(values: Array) -> Array:
    """Puts a value that draws take exactly, as R = 1 or an R that underflows to 0, on one side in both engines."""
    return np.maximum(values * (1 + 1e-12), 1e-300)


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
        below = draws[..., None] <= _nudged(self.values)
        found, error = [], 0.0
        for marks in (slice(1, -1), slice(0, 1), slice(-1, None)):
            scores, levels = below[..., marks].mean(axis=-1), self.levels[marks]
            seen, due = scores.mean(), levels.mean()
            variance = max(np.minimum.outer(levels, levels).mean() - due**2, 1e-12)
            ess = _effective_size(scores)
            if levels.size > 1:
                error = np.sqrt(variance / ess)
                found.append((due - seen) / error)
            else:  # the likelihood ratio's signed root is nearly normal even for a rare event
                due = np.clip(due, 1e-12, 1 - 1e-12)
                distance = sp.rel_entr(seen, due) + sp.rel_entr(1 - seen, 1 - due)
                found.append(np.sign(due - seen) * np.sqrt(2 * ess * max(distance, 0)))
        slope = np.mean(np.exp(-(sp.ndtri(DECILES) ** 2) / 2)) / np.sqrt(2 * np.pi)
        return found, float(error / slope)


@dataclass(frozen=True)
class Estimate:
    """A number that both engines give, such as a mean. Its `pull` on a value of the quantity has a posterior mean of 0
    at the right number: for a Bayes estimate, that is the slope of the loss."""

    name: str
    ask: Callable[[QuantityLaw], Array]
    pull: Callable[[float, Real], Real]
    exact: float
    spread: float  # the exact root mean square of the pull

    @quiet
    def test(self, law: SampleLaw) -> float:
        """z, positive where the draws give more. A sample lacks the far tail, and an outlier inflates its mean; with
        the larger of the exact and the sampled spread, neither raises an alarm."""
        pulls = np.asarray(self.pull(self.exact, law.values)) / self.spread
        moved = np.mean(self.pull(self.ask(law).item(), law.values)) / self.spread - pulls.mean()
        z = moved / max(pulls.std(), 1.0) * np.sqrt(_effective_size(np.nan_to_num(pulls)))
        return float(np.fmin(z, np.inf))


def _spread(law: ExactLaw, pull: Callable[[Real], Real], bounded: bool) -> float:
    log_square = law.log_expect(lambda log_q: 2 * np.log(np.fmin(np.abs(pull(np.exp(log_q))), np.inf)), bounded)
    return float(np.exp(log_square.item() / 2))


def _sd(law: ExactLaw, mean: float, sd: float) -> Estimate:
    def pull(estimate: float, values: Real) -> Real:
        return (estimate / sd) ** 2 - ((values - mean) / sd) ** 2

    return Estimate("sd", lambda law: law.sd(), pull, sd, _spread(law, lambda q: pull(sd, q), law.bounded))


def _bayes(law: ExactLaw, loss: Loss, sd: float) -> Estimate:
    best = law.estimate(loss).item()

    def pull(estimate: float, values: Real) -> Real:
        step = 1e-3 * min(estimate, sd)
        return (loss(estimate + step, values) - loss(estimate - step, values)) / np.float64(step)

    spread = _spread(law, lambda q: pull(best, q), False) if 0 < best < np.inf else np.inf
    return Estimate(f"estimate under {loss!r}", lambda law: law.estimate(loss), pull, best, spread)


@quiet
def estimates(law: ExactLaw, losses: Sequence[Loss], with_sd: bool) -> list[Estimate]:
    """The mean, the sd and these Bayes estimates, as far as draws can test them: each needs a finite spread, which
    quadrature finds without a warning."""
    with withholding_warnings() as doubts:
        mean = law.mean().item()
        sd = law.sd().item() if mean < np.inf else np.inf
        if doubts or not 1e-6 * mean < sd < np.inf:
            return []
    found = [Estimate("mean", lambda law: law.mean(), lambda estimate, values: estimate - values, mean, sd)]
    others = [
        loss for loss in losses if not isinstance(loss, Squared | Absolute)
    ]  # the mean and the deciles test those
    for loss in [None] * with_sd + others:
        with withholding_warnings() as doubts:
            one = _sd(law, mean, sd) if loss is None else _bayes(law, loss, sd)
        if not doubts and 0 < one.spread < np.inf:
            found.append(one)
    return found
