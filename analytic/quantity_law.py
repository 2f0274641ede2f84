"""The exact posterior of a quantity: from its probabilities and integrals to its moments, intervals and estimates."""

from abc import abstractmethod

import numpy as np

from ..core import losses
from ..core.arrays import Array, Real
from ..core.posterior import QuantityLaw
from .numerics.laws import probit
from .numerics.panels import Function
from .numerics.roots import solve
from .numerics.special import log1mexp, log_distance

NEAR_ONE = 0.99


class ExactLaw(QuantityLaw):
    bounded = False  # whether the quantity is known to have an upper bound

    @abstractmethod
    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        """log E[h] for each row, where `log_h` takes log q; +inf where it diverges, which a `bounded` h cannot."""

    def log_ppf(self, p: Array) -> Array:
        return np.log(self.ppf(p))

    def log_moment(self, power: float) -> Array:
        return self.log_expect(lambda log_q: power * log_q, self.bounded and power > 0)

    def has_moment(self, power: float) -> bool:
        return not np.isposinf(self.log_moment(power)).any()

    @property
    def is_probability(self) -> bool:
        return self.bounded

    def _log_shortfall_moment(self, power: float) -> Array:
        """log E[(1 − q)^power], which keeps its digits when a probability is close to 1."""
        return self.log_expect(lambda log_q: power * log1mexp(log_q), True)

    def mean(self) -> Array:
        mean = np.exp(self.log_moment(1.0))
        if self.is_probability and (mean > NEAR_ONE).all():
            return -np.expm1(self._log_shortfall_moment(1.0))
        return mean

    def log_mgf(self, rate: float) -> Array:
        """log E[exp(rate·q)]. Near 0 it comes from E|exp(rate·q) − 1|, which keeps its relative accuracy."""
        bounded = self.bounded or rate < 0
        value = self.log_expect(lambda log_q: rate * np.exp(log_q), bounded)
        small = np.abs(value) < 0.1
        if not small.any():
            return value

        def log_excess(log_q: Array) -> Array:
            return log1mexp(-abs(rate) * np.exp(log_q)) + (rate * np.exp(log_q) if rate > 0 else 0)

        return np.where(small, np.log1p(np.sign(rate) * np.exp(self.log_expect(log_excess, bounded))), value)

    def log_central_moment(self, order: int) -> Array:
        """log E(q − mean)^order, for an even order. Above 2 it may be a close upper bound."""
        log_mean = self.log_moment(1.0).item()
        if not np.isfinite(log_mean):
            return np.array([log_mean])
        log_moment, log_size = self.log_moment, log_mean
        if self.is_probability and log_mean > np.log(NEAR_ONE):
            log_moment, log_size = self._log_shortfall_moment, self._log_shortfall_moment(1.0).item()
            log_mean = log1mexp(log_size).item()
        found = self.log_expect(lambda log_q: order * log_distance(log_q, log_mean), self.bounded)
        if self.bounded and order * log_size - 1 < found.item() < np.inf:
            # So skewed that the distance can have a second peak, far out, where no search looks for one.
            combine = log_distance if order == 2 else np.logaddexp
            return combine(log_moment(order), order * log_size)
        return found

    def sd(self) -> Array:
        return np.exp(self.log_central_moment(2) / 2)

    def hdi(self, prob: float) -> Array:
        """A scan of the interval's lower tail, closed in on four times."""
        lo, hi = 0.0, 1 - prob
        for _ in range(5):
            tails = np.linspace(lo, hi, 17)
            ends = self.ppf(np.concatenate([tails, np.minimum(tails + prob, 1)])).reshape(2, -1)
            best = int(np.fmin(ends[1] - ends[0], np.inf).argmin())
            lo, hi = tails[max(best - 1, 0)], tails[min(best + 1, 16)]
        return ends[:, best]

    def log_estimate(self, loss: losses.Loss) -> Array:
        """A risk integral reaches samples for which the estimate itself overflows."""
        match loss:
            case losses.Squared():
                return self.log_moment(1.0)
            case losses.WeightedSquared():
                return -self.log_moment(-1.0)
            case losses.Absolute():
                return self.log_ppf(np.array([0.5]))[:, 0]
            case losses.Linex(a=a):
                return np.log(np.abs(self.log_mgf(-a) / a))
            case losses.Entropy(c=c):
                return -self.log_moment(-c) / c
        raise TypeError(f"{loss!r} has no known Bayes estimate. Pass a loss from rb.losses.")

    def estimate(self, loss: losses.Loss) -> Array:
        if isinstance(loss, losses.Squared):
            return self.mean()
        if isinstance(loss, losses.Absolute):
            return self.ppf(np.array([0.5]))[:, 0]
        return np.exp(self.log_estimate(loss))


def score(log_q: Array, bounded: bool) -> Array:
    """A quantity on a scale that fills the real line: the log, or for a probability the log-log."""
    return -np.log(-np.minimum(log_q, 0) + 0.0) if bounded else log_q


def from_score(y: Array, bounded: bool) -> Array:
    """The quantity whose `score` is y."""
    return np.exp(-np.exp(-y)) if bounded else np.exp(y)


def invert(cdf: Function, p: Array, guess: Real, step: Real, bounded: bool = False) -> Array:
    """The quantiles of a distribution function, sought from `guess` on the scale of `score`."""
    target = probit(p)
    lo, hi = (-6.7, 36.0) if bounded else (-746.0, 709.0)
    y = solve(lambda y: probit(cdf(from_score(y, bounded))) - target, guess, step, lo, hi, ftol=1e-10)
    # What lies beyond the last float is an atom, at 1 or at infinity.
    return from_score(np.where(y < hi, y, np.inf), bounded)


def from_cloud(law: ExactLaw, p: Array, log_values: Array) -> Array:
    """Quantiles, sought from where a rough sample of the log quantity puts them."""
    scores = score(log_values, law.bounded)
    scores = scores[np.isfinite(scores)] if np.isfinite(scores).any() else np.zeros(1)
    spread = max(scores.std(), 1e-9)
    guess = np.median(scores) + spread * np.clip(probit(p), -8, 8)
    return invert(lambda x: law.cdf(x)[0], p, guess, spread / 3, law.bounded)[None]
