"""The posterior of one parameter of a life distribution, at known or given values of the other."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..core.families import Gamma, LogNormal, Pareto
from ..core.likelihood import log_likelihood, log_scale_prior, scale_domain, shape_domain
from ..core.numerics.laws import Law, NormalLaw, NumericLaw
from ..core.numerics.panels import TOLERANCE
from ..core.numerics.search import Domain
from ..core.numerics.special import Array
from ..core.priors import Prior
from ..core.problem import Part
from .conjugate import RateLikelihood, rate_likelihood


class Likelihood:
    """A sample's log-likelihood, through sufficient statistics as far as they go."""

    def __init__(self, part: Part) -> None:
        self.part, self.life = part, part.life
        if "rate" not in part.statistics:
            part.statistics["rate"] = rate_likelihood(part)
        self.rate: Callable[[Array], RateLikelihood] | None = part.statistics["rate"]

    @cached_property
    def _failures(self) -> tuple[float, float, float, float] | None:
        """The exact failures' number, the mean and variance of their logs, and the log of their mean."""
        term = self.part.evidence._terms.get("exact")
        if term is None or not isinstance(self.life, Gamma | LogNormal | Pareto):
            return None
        log_t, shares = term.log_times[0], term.weights / term.weights.sum()
        mean = log_t @ shares
        return term.weights.sum(), mean, (log_t - mean) ** 2 @ shares, mean + np.log1p(np.expm1(log_t - mean) @ shares)

    def __call__(self, v: Array, k: Array) -> Array:
        life = self.life
        if self.rate is not None:
            return self.rate(k)(v if isinstance(life._scale, Prior) else np.log(k))
        terms = self.part.evidence._terms
        if self._failures is None:
            return log_likelihood(life, terms, v, k)
        n, mean, variance, log_mean = self._failures
        if isinstance(life, Gamma):
            each = life._log_pdf(log_mean - v, k) + k * (mean - log_mean)
        else:
            each = life._log_pdf(mean - v, k) - (variance / (2 * k**2) if isinstance(life, LogNormal) else 0)
        return log_likelihood(life, {kind: t for kind, t in terms.items() if kind != "exact"}, v, k, n * (each - mean))

    def _normal(self, prior: Prior, k: Array) -> NormalLaw | None:
        """A complete lognormal sample is conjugate to a power or lognormal prior on its median."""
        kernel = prior._kernel
        if not isinstance(self.life, LogNormal) or kernel is None or kernel.b or kernel.c:
            return None
        if self._failures is None or set(self.part.evidence._terms) != {"exact"}:
            return None
        (n, mean, _, _), (a, _) = self._failures, self.life._line(self.life._names[-1], k)
        variance = 1 / (n / k**2 + 2 * kernel.d)
        centre = mean + variance * (kernel.a - 2 * kernel.d * (a + mean))
        peak = self(centre, k) + kernel.log_density(a + centre)
        return NormalLaw(centre, np.sqrt(variance), peak + np.log(2 * np.pi * variance) / 2)

    def scale_law(
        self, prior: Prior, k: Array, *, closed: bool = True, refine: bool = True, rate: RateLikelihood | None = None
    ) -> Law:
        """The law of the log scale at each shape in the column `k`. `rate` replaces the sample's statistics."""
        life = self.life
        rate = rate or (self.rate and self.rate(k))
        if closed:
            law = rate.update(prior._kernel, *life._line(life._names[-1], k)) if rate else self._normal(prior, k)
            if law is not None:
                return law

        def log_f(v: Array) -> Array:
            return (rate(v) if rate else self(v, k)) + log_scale_prior(life, prior, v, k)

        domain = scale_domain(self.part, prior, k + np.zeros(np.shape(rate.log_exposure) if rate else ()))
        return NumericLaw(log_f, domain, tolerance=TOLERANCE if refine else np.inf)

    def shape_law(self, prior: Prior, *, closed: bool = True, rate: RateLikelihood | None = None) -> Law:
        """The law of the log shape, when the stated scale-like parameter is known."""
        life = self.life
        rate = rate or (self.rate and self.rate(1.0))
        if rate is None:
            log_value = np.log(life._scale)
            return NumericLaw(
                lambda u: self(life._log_scale(log_value, np.exp(u)), np.exp(u)) + prior._log_density(u),
                shape_domain(prior),
            )
        if closed and (law := rate.update(prior._kernel, 0.0, 1.0)):
            return law
        domain = Domain(np.zeros(np.shape(rate.log_exposure)), 0.5, 1e7, *prior._log_support)
        return NumericLaw(lambda u: rate(u) + prior._log_density(u), domain)

    def has_closed_form(self) -> bool:
        life, unknown = self.life, list(self.life._unknown.values())
        if len(unknown) != 1 or self.rate is None:
            return not unknown
        k = 1.0 if isinstance(life._shape, Prior) else life._shape
        b = life._line(life._names[-1], k)[1]
        return all(self.rate(k).suits(prior._kernel, b) for _, prior in unknown[0]._components)
