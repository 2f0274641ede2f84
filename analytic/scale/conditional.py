"""The posterior of one parameter of a scale family, at known or given values of the other."""

from functools import cached_property

import numpy as np

from ...core.arrays import Array, Real
from ...core.data import has_intervals
from ...core.distribution import unknowns
from ...core.problem import Part
from ..conjugate import RateLikelihood
from ..evidence import Term
from ..families.scaled import Failures, Scaled, ScaleFamily
from ..life import Life
from ..likelihood import SampleLikelihood, log_likelihood
from ..numerics.laws import Law, NumericLaw
from ..numerics.panels import TOLERANCE
from ..numerics.search import Domain
from ..priors import Component, components
from ..rows import Rows

SHAPE_REACH = 18.0  # an unknown shape is sought between exp(−18) and exp(18)


def shape_domain(prior: Component) -> Domain:
    """Where the log shape is sought."""
    return Domain(0.0, 0.5, SHAPE_REACH, prior.lower, prior.upper)


class Likelihood(SampleLikelihood):
    """A sample's log-likelihood, through sufficient statistics as far as they go."""

    family: ScaleFamily

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        data = self.evidence.data
        self.rate = None if has_intervals(data) else self.family.rate_likelihood(Rows.of(data))

    @cached_property
    def conjugate(self) -> RateLikelihood | None:
        """The conjugate form at the known shape, which takes a pass over the rows."""
        return self.rate(self.family.fixed_shape) if self.rate else None

    @cached_property
    def _failures(self) -> Failures | None:
        term = self.evidence.terms.get("exact")
        if term is None:
            return None
        log_times, shares = np.log(term.times[0]), term.weights / term.weights.sum()
        mean = log_times @ shares
        log_mean = mean + np.log1p(np.expm1(log_times - mean) @ shares)
        return Failures(*map(float, (term.weights.sum(), mean, (log_times - mean) ** 2 @ shares, log_mean)))

    @cached_property
    def _pooled(self) -> dict[str, Term]:
        """A Pareto's log survival is straight in log time from the first failure on, so one row does for all there."""
        terms = dict(self.terms)
        for kind in {"right", "entry"} & set(terms):
            first = int(np.searchsorted(terms[kind].times[0], self.evidence.first_failure))
            terms[f"later {kind}"], terms[kind] = terms[kind][first:].thinned(1), terms[kind][:first]
        return dict(sorted(terms.items()))

    def __call__(self, life: Life) -> Array:
        """The shapes of `life` must be one number, or a column."""
        assert isinstance(life, Scaled)
        if self.rate is not None:
            return self.rate(life.shape)(life.log_scale if self.family.scale_unknown else np.log(life.shape))
        terms, from_summary = self._pooled if self.family.least == 0 else self.terms, self.family.summary_density()
        if from_summary is None or (failures := self._failures) is None:
            return log_likelihood(life, terms)
        exact = failures.units * (from_summary(failures, life.log_scale, life.shape) - failures.mean_log)
        return log_likelihood(life, {kind: term for kind, term in terms.items() if kind != "exact"}, exact)

    def condense(self) -> None:
        if self.rate is None and self.family.least != 0:
            super().condense()

    def scale_domain(self, prior: Component, shape: Real) -> Domain:
        """Where the log scale is sought at each shape: in the prior's support, and a threshold below the failures."""
        family, evidence = self.family, self.evidence
        ends = [family.stated_line(shape).inverse(end) for end in (prior.lower, prior.upper)]
        lo = np.minimum(*ends)
        hi = np.minimum(np.maximum(*ends), np.log(family.allowed(family.scale_name, evidence)[1]))
        spread = family.spread(shape)
        start = np.log(evidence.typical_time) - family.centre(shape)
        return Domain(start, spread / np.sqrt(evidence.data.n_failures + 1), 1e7 + 100 * spread**2, lo, hi)

    def _closed_scale_law(self, prior: Component, shape: Real, rate: RateLikelihood | None) -> Law | None:
        if rate is not None:
            return rate.update(prior.kernel, *self.family.stated_line(shape))
        if prior.kernel is None or set(self.evidence.terms) != {"exact"} or self._failures is None:
            return None
        return self.family.complete_update(self._failures, prior.kernel, shape)

    def scale_law(
        self,
        prior: Component,
        shape: Real,
        *,
        closed: bool = True,
        refine: bool = True,
        rate: RateLikelihood | None = None,
    ) -> Law:
        """The law of the log scale at each shape in a column. `rate` replaces the sample's statistics."""
        if rate is None and self.rate is not None:
            rate = self.rate(shape) if self.family.shape_unknown else self.conjugate
        if closed and (law := self._closed_scale_law(prior, shape, rate)):
            return law
        stated = self.family.stated_line(shape)

        def log_f(log_scale: Array) -> Array:
            log_prior = prior.log_density(stated(log_scale).clip(prior.lower, prior.upper))
            log_data = rate(log_scale) if rate else self(self.family.scaled(log_scale, shape))
            return log_data + log_prior + np.log(np.abs(stated.slope))

        rows = np.zeros(np.shape(rate.log_exposure) if rate else ())
        return NumericLaw(log_f, self.scale_domain(prior, shape + rows), tolerance=TOLERANCE if refine else np.inf)

    def shape_law(self, prior: Component, *, closed: bool = True, rate: RateLikelihood | None = None) -> Law:
        """The law of the log shape, when the stated scale-like parameter is known."""
        if self.rate is None:
            return NumericLaw(
                lambda log_shape: self(self.family.at_shape(np.exp(log_shape))) + prior.log_density(log_shape),
                shape_domain(prior),
            )
        given = rate or self.rate(1.0)
        if closed and (law := given.update(prior.kernel, 0.0, 1.0)):
            return law
        domain = Domain(np.zeros(np.shape(given.log_exposure)), 0.5, 1e7, prior.lower, prior.upper)
        return NumericLaw(lambda log_shape: given(log_shape) + prior.log_density(log_shape), domain)

    def has_closed_form(self) -> bool:
        priors = list(unknowns(self.part.life).values())
        if len(priors) != 1 or (rate := self.conjugate) is None:
            return not priors
        slope = self.family.stated_line(self.family.fixed_shape).slope
        return all(rate.suits(prior.kernel, slope) for prior in components(priors[0]))
